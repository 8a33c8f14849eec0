/* Draws maps of numbers and of flags. */
#include "map_panel.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/flags.h"
#include "map_range.h"
#include "notation.h"

enum { SIDE = 340, THINNEST = 6, LEAST_HEIGHT = 190, FOOT = 46, GAP = 12, BAR_WIDTH = 13, ARROW = 9 };

static const omt_pen SMALL = {.size = 11, .colour = OMT_COLOUR_INK};
static const omt_pen NOTE = {.size = 10.5, .colour = OMT_COLOUR_NOTE};

/* Cells without a value are dark, doubtful ones bright. */
static const struct {
    unsigned bit;
    const char *label;
    double lightness, chroma, hue_deg;
} KINDS[] = {
    {0, "good", 0.93, 0.045, 160},
    {OMT_FLAG_DARK, "dark", 0.24, 0.02, 270},
    {OMT_FLAG_NO_FRINGE, "no fringe", 0.47, 0.16, 262},
    {OMT_FLAG_NO_REFERENCE, "no reference", 0.52, 0.19, 315},
    {OMT_FLAG_BAD_PIXELS, "bad pixels", 0.52, 0.19, 25},
    {OMT_FLAG_SMALL_WINDOW, "small window", 0.55, 0.10, 180},
    {OMT_FLAG_OUT_OF_RANGE, "out of range", 0.48, 0.09, 80},
    {OMT_FLAG_MASKED, "masked", 0.42, 0.01, 90},
    {OMT_FLAG_SATURATED, "saturated", 0.73, 0.17, 50},
    {OMT_FLAG_HARMONICS, "harmonics", 0.70, 0.15, 135},
    {OMT_FLAG_WEAK, "weak fringe", 0.87, 0.16, 95},
    {OMT_FLAG_NEGATIVE, "negative", 0.76, 0.14, 350},
    {OMT_FLAG_ISOTROPIC, "isotropic", 0.83, 0.07, 245},
    {~0U, "unknown", 0.6, 0, 0},
};
enum { KIND_COUNT = sizeof KINDS / sizeof *KINDS };

static unsigned to_bits(float flags)
{
    return flags >= 0 && flags < 1 << 24 ? (unsigned)flags : 1U << 31;
}

static double points_per_cell(const omt_plot_map *map)
{
    return SIDE / fmax(map->rows, map->columns);
}

static omt_box place_cells(double x, double y, const omt_plot_map *map)
{
    double scale = points_per_cell(map);
    return (omt_box){x, y + OMT_PANEL_TITLE_HEIGHT, fmax(round(2 * map->columns * scale) / 2, THINNEST),
                     fmax(round(2 * map->rows * scale) / 2, THINNEST)};
}

double omt_map_panel_height(const omt_plot_map *map)
{
    return OMT_PANEL_TITLE_HEIGHT + ceil(fmax(place_cells(0, 0, map).height, LEAST_HEIGHT)) + FOOT;
}

void omt_panel_write_title(cairo_t *canvas, double x, double y, double room, const char *title)
{
    omt_canvas_write(canvas, (omt_pen){13.5, OMT_COLOUR_INK, .room = room, .bold = true}, x, y + 14, title);
}

/* NULL if the image could not be made; painting it then spoils the canvas. */
static omt_colour *pixels_of(cairo_surface_t *image)
{
    cairo_surface_flush(image);
    return (omt_colour *)cairo_image_surface_get_data(image);
}

/* Stretches an image over a box, and frees it. If `blend`, cells smaller than a pixel are averaged. */
static void paint_image(cairo_t *canvas, omt_box box, cairo_surface_t *image, bool blend)
{
    double x_scale = box.width / fmax(cairo_image_surface_get_width(image), 1);
    double y_scale = box.height / fmax(cairo_image_surface_get_height(image), 1);
    blend &= fmin(x_scale, y_scale) * OMT_CANVAS_PIXELS_PER_POINT < 1;
    cairo_surface_mark_dirty(image);
    cairo_save(canvas);
    cairo_rectangle(canvas, box.x, box.y, box.width, box.height);
    cairo_translate(canvas, box.x, box.y);
    cairo_scale(canvas, x_scale, y_scale);
    cairo_set_source_surface(canvas, image, 0, 0);
    cairo_pattern_set_filter(cairo_get_source(canvas), blend ? CAIRO_FILTER_GOOD : CAIRO_FILTER_NEAREST);
    cairo_pattern_set_extend(cairo_get_source(canvas), CAIRO_EXTEND_PAD);
    cairo_fill(canvas);
    cairo_restore(canvas);
    cairo_surface_destroy(image);
    omt_canvas_frame(canvas, box, OMT_COLOUR_INK);
}

static omt_colour colour_of(double value, const omt_map_range *range, bool cyclic, const omt_colour *table)
{
    double share = (value - range->low) / (range->high - range->low);
    if (cyclic)
        share -= floor(share);
    if (isnan(share))
        return OMT_COLOUR_MISSING;
    return table[share <= 0 ? 0 : share >= 1 ? OMT_SCALE_STEPS - 1 : (int)(share * OMT_SCALE_STEPS)];
}

/* Returns whether the mask greyed out any cell. */
static bool paint_values(cairo_t *canvas, omt_box box, const omt_plot_map *map, const omt_map_mask *mask,
                         const omt_map_range *range, const omt_colour *table)
{
    cairo_surface_t *image = cairo_image_surface_create(CAIRO_FORMAT_RGB24, map->columns, map->rows);
    omt_colour *pixels = pixels_of(image);
    bool any_muted = false;
    for (size_t i = 0; pixels && i < (size_t)map->rows * map->columns; i++) {
        bool muted = mask && !isnan(map->values[i]) && (to_bits(mask->flags[i]) & mask->bits);
        pixels[i] = muted ? OMT_COLOUR_MUTED
                          : colour_of(map->values[i], range, map->scale == OMT_SCALE_CYCLIC, table);
        any_muted |= muted;
    }
    paint_image(canvas, box, image, true);
    return any_muted;
}

static void trace_glyph(cairo_t *canvas, omt_box box, const omt_plot_map *map, const omt_plot_glyph *glyph)
{
    if (!isfinite(glyph->column + glyph->row + glyph->length + glyph->width + glyph->angle_deg))
        return;
    cairo_save(canvas);
    cairo_translate(canvas, box.x + (glyph->column + 0.5) * box.width / map->columns,
                    box.y + (glyph->row + 0.5) * box.height / map->rows);
    cairo_rotate(canvas, glyph->angle_deg * M_PI / 180);
    double radius = points_per_cell(map) / 2;
    int corners = glyph->width > 0 ? 48 : 2;
    cairo_new_sub_path(canvas);
    for (int i = 0; i < corners; i++)
        cairo_line_to(canvas, radius * glyph->length * cos(2 * M_PI * i / corners),
                      radius * glyph->width * sin(2 * M_PI * i / corners));
    cairo_close_path(canvas);
    cairo_restore(canvas);
}

/* White on a dark halo shows on every colour. */
static void draw_glyphs(cairo_t *canvas, omt_box box, const omt_plot_map *map)
{
    cairo_save(canvas);
    cairo_rectangle(canvas, box.x, box.y, box.width, box.height);
    cairo_clip(canvas);
    for (int i = 0; i < map->glyph_count; i++)
        trace_glyph(canvas, box, map, &map->glyphs[i]);
    cairo_set_line_join(canvas, CAIRO_LINE_JOIN_ROUND);
    cairo_set_source_rgba(canvas, 0, 0, 0, 0.6);
    cairo_set_line_width(canvas, 2.4);
    cairo_stroke_preserve(canvas);
    omt_canvas_use_colour(canvas, OMT_COLOUR_PAPER);
    cairo_set_line_width(canvas, 1.2);
    cairo_stroke(canvas);
    cairo_restore(canvas);
}

static void draw_arrow(cairo_t *canvas, double x, double y, double height, omt_colour colour)
{
    cairo_move_to(canvas, x, y);
    cairo_line_to(canvas, x + BAR_WIDTH / 2.0, y + height);
    cairo_line_to(canvas, x + BAR_WIDTH, y);
    omt_canvas_use_colour(canvas, colour);
    cairo_fill_preserve(canvas);
    omt_canvas_use_colour(canvas, OMT_COLOUR_INK);
    cairo_set_line_width(canvas, 0.5);
    cairo_stroke(canvas);
}

static void find_ticks(omt_ticks *ticks, const omt_plot_map *map, const omt_map_range *range)
{
    if (map->scale != OMT_SCALE_CYCLIC || range->low != 0 || range->high != 180) {
        omt_notation_ticks(ticks, range->low, range->high, false, 7);
        return;
    }
    ticks->count = 5;
    for (int i = 0; i < ticks->count; i++)
        ticks->at[i] = (omt_tick){45 * i, omt_notation_number(45 * i, 1)};
}

static void draw_colour_bar(cairo_t *canvas, omt_box cells, const omt_plot_map *map,
                            const omt_map_range *range, const omt_colour *table)
{
    omt_box bar = {cells.x + fmax(cells.width, LEAST_HEIGHT / 2.0) + GAP, cells.y + ARROW, BAR_WIDTH,
                   fmax(cells.height, LEAST_HEIGHT) - 2 * ARROW};
    cairo_surface_t *image = cairo_image_surface_create(CAIRO_FORMAT_RGB24, 1, OMT_SCALE_STEPS);
    omt_colour *pixels = pixels_of(image);
    for (int i = 0; pixels && i < OMT_SCALE_STEPS; i++)
        pixels[i] = table[OMT_SCALE_STEPS - 1 - i];
    paint_image(canvas, bar, image, true);
    if (range->above)
        draw_arrow(canvas, bar.x, bar.y, -ARROW, table[OMT_SCALE_STEPS - 1]);
    if (range->below)
        draw_arrow(canvas, bar.x, bar.y + bar.height, ARROW, table[0]);

    omt_ticks ticks;
    find_ticks(&ticks, map, range);
    omt_pen pen = SMALL;
    pen.room = 82;
    double right = bar.x + bar.width, widest = 0;
    for (int i = 0; i < ticks.count; i++) {
        double y = bar.y + bar.height * (range->high - ticks.at[i].value) / (range->high - range->low);
        omt_canvas_rule(canvas, right, y, right + 3.5, y, OMT_COLOUR_INK);
        widest = fmax(widest, omt_canvas_write(canvas, pen, right + 6, y, ticks.at[i].label.text));
    }
    omt_label unit = omt_notation_unit(map->unit);
    pen = (omt_pen){12, OMT_COLOUR_INK, 0.5, bar.height, .upward = true};
    omt_canvas_write(canvas, pen, right + widest + 18, bar.y + bar.height / 2,
                     strcmp(unit.text, "°") != 0 ? unit.text : "degrees");
}

/* Where the next note goes, under the cells. */
typedef struct {
    double x, y, left;
} cursor;

static void write_note(cairo_t *canvas, cursor *at, const omt_colour *swatch, const char *text)
{
    double indent = swatch ? 14 : 0, width = indent + omt_canvas_measure(canvas, NOTE, text);
    if (at->x + width > at->left + SIDE)
        *at = (cursor){at->left, at->y + 15, at->left};
    if (swatch)
        omt_canvas_fill(canvas, (omt_box){at->x, at->y - 5, 10, 10}, *swatch);
    omt_canvas_write(canvas, NOTE, at->x + indent, at->y, text);
    at->x += width + 14;
}

static cursor draw_scale_bar(cairo_t *canvas, omt_box cells, const omt_plot_map *map)
{
    double below = cells.width < SIDE ? fmax(cells.height, LEAST_HEIGHT) : cells.height;
    cursor at = {cells.x, cells.y + below + 14, cells.x};
    double scale = points_per_cell(map);
    char text[128];
    if (isnormal(map->cell_um) && map->cell_um > 0) {
        double length_um = omt_notation_round_down(0.28 * SIDE / scale * map->cell_um);
        double length = length_um / map->cell_um * scale;
        omt_canvas_fill(canvas, (omt_box){at.x, at.y - 2, length, 4}, OMT_COLOUR_INK);
        snprintf(text, sizeof text, "%s µm", omt_notation_number(length_um, 1).text);
        at.x += length + 6 + omt_canvas_write(canvas, SMALL, at.x + length + 6, at.y, text) + 18;
    }
    double stretch = THINNEST / (scale * fmin(map->rows, map->columns));
    if (stretch > 1.05) {
        snprintf(text, sizeof text, "%s stretched ×%s", map->rows < map->columns ? "height" : "width",
                 omt_notation_number(stretch, 2).text);
        write_note(canvas, &at, NULL, text);
    }
    return at;
}

void omt_map_panel_draw(cairo_t *canvas, double x, double y, const char *title, const omt_plot_map *map,
                        const omt_map_mask *mask)
{
    omt_colour table[OMT_SCALE_STEPS];
    omt_colour_fill_scale(map->scale, table);
    omt_map_range range = omt_map_range_find(map);
    omt_box cells = place_cells(x, y, map);
    omt_panel_write_title(canvas, x, y, OMT_PANEL_WIDTH - 2 * GAP, title);
    bool any_muted = paint_values(canvas, cells, map, mask, &range, table);
    draw_glyphs(canvas, cells, map);
    if (!range.empty)
        draw_colour_bar(canvas, cells, map, &range, table);

    cursor at = draw_scale_bar(canvas, cells, map);
    if (range.missing)
        write_note(canvas, &at, &(omt_colour){OMT_COLOUR_MISSING}, "no value");
    if (any_muted)
        write_note(canvas, &at, &(omt_colour){OMT_COLOUR_MUTED}, mask->label);
    if (range.constant) {
        char text[128];
        snprintf(text, sizeof text, "every value is %s", omt_notation_number(range.value, 4).text);
        write_note(canvas, &at, NULL, text);
    }
}

static int kind_of(float flags)
{
    unsigned bits = to_bits(flags);
    int kind = 0;
    while (bits && !(bits & KINDS[kind].bit))
        kind++;
    return kind;
}

void omt_map_panel_draw_flags(cairo_t *canvas, double x, double y, const char *title, const omt_plot_map *map)
{
    omt_colour colours[KIND_COUNT];
    size_t counts[KIND_COUNT] = {0}, total = (size_t)map->rows * map->columns;
    for (int kind = 0; kind < KIND_COUNT; kind++)
        colours[kind] = omt_colour_mix(KINDS[kind].lightness, KINDS[kind].chroma, KINDS[kind].hue_deg);
    cairo_surface_t *image = cairo_image_surface_create(CAIRO_FORMAT_RGB24, map->columns, map->rows);
    omt_colour *pixels = pixels_of(image);
    for (size_t i = 0; pixels && i < total; i++) {
        int kind = kind_of(map->values[i]);
        pixels[i] = colours[kind];
        counts[kind]++;
    }
    omt_box cells = place_cells(x, y, map);
    omt_panel_write_title(canvas, x, y, OMT_PANEL_WIDTH - 2 * GAP, title);
    paint_image(canvas, cells, image, false);
    draw_scale_bar(canvas, cells, map);

    omt_box swatch = {cells.x + fmax(cells.width, LEAST_HEIGHT / 2.0) + GAP, cells.y + 1, 10, 10};
    for (int kind = 0; kind < KIND_COUNT; kind++) {
        if (!counts[kind])
            continue;
        omt_canvas_fill(canvas, swatch, colours[kind]);
        omt_canvas_frame(canvas, swatch, OMT_COLOUR_NOTE);
        omt_pen pen = {.size = 9.5, .colour = OMT_COLOUR_INK};
        double width = omt_canvas_write(canvas, pen, swatch.x + 14, swatch.y + 5, KINDS[kind].label);
        pen.colour = OMT_COLOUR_NOTE;
        omt_canvas_write(canvas, pen, swatch.x + 18 + width, swatch.y + 5,
                         omt_notation_share((double)counts[kind] / total).text);
        swatch.y += 16;
    }
}
