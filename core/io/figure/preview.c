/* Lays out the preview: a heading, the warnings, and a grid of map panels. */
#include "preview.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/flags.h"
#include "map_panel.h"
#include "notation.h"

enum { MARGIN = 32, HEADING_HEIGHT = 128, FOOTER_HEIGHT = 36, LEADING = 17, MOST_WARNINGS = 4 };

typedef struct {
    const char *name, *title;
    omt_scale scale;
} panel_kind;

static const panel_kind PANELS[] = {
    {"D", "Diffusivity D", OMT_SCALE_OCEAN},
    {"D_sigma", "Standard error of D", OMT_SCALE_EMBER},
    {"intensity", "Intensity", OMT_SCALE_ICE},
    {"flags", "Flags, the gravest of each cell", OMT_SCALES},
    {"A", "Anisotropy A", OMT_SCALE_EMBER},
    {"theta", "Fast axis θ, clockwise from +x", OMT_SCALE_CYCLIC},
    {"vx", "Flow along x, to the right", OMT_SCALE_DIVERGING},
    {"vy", "Flow along y, downwards", OMT_SCALE_DIVERGING},
};
enum { PANEL_KINDS = sizeof PANELS / sizeof *PANELS };

omt_result *omt_preview_extract(const omt_result *result)
{
    omt_result *copy = omt_result_create(&result->grid, result->pixel_size_um);
    if (!copy)
        return NULL;
    copy->set = result->set;
    const json_t *summary = json_object_get(result->report, "summary");
    if (summary && json_object_set_new(copy->report, "summary", json_deep_copy(summary)))
        omt_result_destroy(&copy);
    for (int i = 0; i < PANEL_KINDS && copy; i++) {
        const omt_map *map = omt_result_find(result, PANELS[i].name);
        float *values = map ? omt_result_add(copy, map->unit, "%s", map->name) : NULL;
        if (values)
            memcpy(values, map->values, omt_grid_cells(&result->grid) * sizeof *values);
        else if (map)
            omt_result_destroy(&copy);
    }
    return copy;
}

/* Returns where the next one starts. */
static double write_figure(cairo_t *canvas, double x, const char *name, const char *value)
{
    double above = omt_canvas_write(canvas, (omt_pen){.size = 11, .colour = OMT_COLOUR_NOTE}, x, 74, name);
    double below = omt_canvas_write(canvas, (omt_pen){19, OMT_COLOUR_INK, .room = 420}, x, 96, value);
    return x + fmax(above, below) + 44;
}

static void write_heading(cairo_t *canvas, const omt_result *result, int64_t count, double width)
{
    char text[256];
    snprintf(text, sizeof text, "Diffusion maps of set %" PRId64, result->set);
    double x = MARGIN;
    x += omt_canvas_write(canvas, (omt_pen){21, OMT_COLOUR_INK, .bold = true}, x, 38, text);
    snprintf(text, sizeof text, "the first of %" PRId64 " results", count);
    if (count > 1)
        omt_canvas_write(canvas, (omt_pen){.size = 13, .colour = OMT_COLOUR_NOTE}, x + 14, 41, text);

    const json_t *summary = json_object_get(result->report, "summary");
    double median = omt_json_get_number(summary, "D_median");
    snprintf(text, sizeof text, "%s %s",
             omt_notation_estimate(median, omt_json_get_number(summary, "D_median_sigma")).text,
             omt_notation_unit(isnan(median) ? "" : OMT_UNIT_DIFFUSION).text);
    x = write_figure(canvas, MARGIN, "median D", text);
    x = write_figure(canvas, x, "Ω", omt_notation_number(omt_json_get_number(summary, "omega"), 3).text);
    write_figure(canvas, x, "valid cells",
                 omt_notation_share(omt_json_get_number(summary, "valid_share")).text);
    omt_canvas_rule(canvas, MARGIN, HEADING_HEIGHT - 8, width - MARGIN, HEADING_HEIGHT - 8, OMT_COLOUR_RULE);
}

/* Returns the height that they take. */
static double write_warnings(cairo_t *canvas, const json_t *warnings, double width)
{
    omt_pen pen = {12, OMT_COLOUR_WARNING, .room = fmin(width - 2 * MARGIN - 20, 1100)};
    size_t count = json_array_size(warnings);
    double y = HEADING_HEIGHT + 10;
    for (size_t i = 0; i < count && i < MOST_WARNINGS; i++) {
        const char *message = json_string_value(json_object_get(json_array_get(warnings, i), "message"));
        omt_canvas_write(canvas, pen, MARGIN, y, "⚠");
        y += LEADING * fmax(omt_canvas_wrap(canvas, pen, MARGIN + 20, y, LEADING, 3, message), 1) + 4;
    }
    if (count > MOST_WARNINGS) {
        char text[64];
        snprintf(text, sizeof text, "and %zu more in summary.json", count - MOST_WARNINGS);
        omt_canvas_write(canvas, pen, MARGIN + 20, y, text);
        y += LEADING + 4;
    }
    return count ? y - HEADING_HEIGHT + 2 : 0;
}

static double measure_warnings(const json_t *warnings, double width)
{
    cairo_t *scrap = omt_canvas_create(1, 1);
    double height = write_warnings(scrap, warnings, width);
    cairo_destroy(scrap);
    return height;
}

static void write_footer(cairo_t *canvas, const omt_plot_map *shape, double y, double width)
{
    char size[128] = "", text[384];
    if (shape->cell_um > 0)
        snprintf(size, sizeof size, " of %s µm", omt_notation_number(shape->cell_um, 3).text);
    snprintf(
        text, sizeof text,
        "%d × %d cells%s. An arrowhead on a colour bar marks values beyond it: up to about 1 %% at each end.",
        shape->columns, shape->rows, size);
    omt_pen pen = {.size = 10.5, .colour = OMT_COLOUR_NOTE};
    omt_canvas_rule(canvas, MARGIN, y, width - MARGIN, y, OMT_COLOUR_RULE);
    omt_canvas_write(canvas, pen, MARGIN, y + 16, text);
    pen.align = 1;
    omt_canvas_write(canvas, pen, width - MARGIN, y + 16, "omt " OMT_VERSION);
}

static void draw_panel(cairo_t *canvas, double x, double y, const omt_result *result, const panel_kind *kind,
                       omt_plot_map map)
{
    const omt_map *source = omt_result_find(result, kind->name), *flags = omt_result_find(result, "flags");
    map.values = source->values;
    map.unit = source->unit;
    map.scale = kind->scale;
    if (source == flags) {
        omt_map_panel_draw_flags(canvas, x, y, kind->title, &map);
        return;
    }
    bool mean = !strcmp(kind->name, "D") && omt_result_find(result, "A");
    omt_map_mask mask = {flags ? flags->values : NULL, OMT_FLAG_ISOTROPIC, "isotropic"};
    omt_map_panel_draw(canvas, x, y, mean ? "Mean diffusivity D" : kind->title, &map,
                       flags && kind->scale == OMT_SCALE_CYCLIC ? &mask : NULL);
}

int omt_preview_save(const char *path, const omt_result *result, int64_t count, const json_t *warnings,
                     omt_error *error)
{
    const panel_kind *shown[PANEL_KINDS];
    int panels = 0;
    for (int i = 0; i < PANEL_KINDS; i++)
        if (omt_result_find(result, PANELS[i].name))
            shown[panels++] = &PANELS[i];
    int columns = panels <= 4 ? 2 : (panels + 1) / 2, rows = (panels + columns - 1) / columns;
    omt_plot_map shape = {.rows = result->grid.rows,
                          .columns = result->grid.columns,
                          .cell_um = result->grid.step_px * result->pixel_size_um};
    double width = 2 * MARGIN + columns * OMT_PANEL_WIDTH, row_height = omt_map_panel_height(&shape);
    double top = HEADING_HEIGHT + measure_warnings(warnings, width), bottom = top + rows * row_height;

    cairo_t *canvas = omt_canvas_create(width, bottom + FOOTER_HEIGHT);
    write_heading(canvas, result, count, width);
    write_warnings(canvas, warnings, width);
    for (int i = 0; i < panels; i++) {
        int row = i / columns, column = i % columns;
        draw_panel(canvas, MARGIN + column * OMT_PANEL_WIDTH, top + row * row_height, result, shown[i],
                   shape);
    }
    write_footer(canvas, &shape, bottom, width);
    int err = omt_canvas_save(canvas, path, error);
    cairo_destroy(canvas);
    return err;
}
