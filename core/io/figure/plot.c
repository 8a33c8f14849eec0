/* Checks a figure and lays out its panels. */
#include "plot.h"

#include <math.h>
#include <stddef.h>

#include "base/limits.h"
#include "chart.h"
#include "map_panel.h"

enum { MARGIN = 20, TITLE_HEIGHT = 40 };

static bool are_limits(double low, double high, bool logarithmic)
{
    return (low == 0 && high == 0) || (isfinite(high - low) && low < high && (!logarithmic || low > 0));
}

/* What to put right, or NULL. */
static const char *find_fault(const omt_plot_panel *panel)
{
    const omt_plot_map *map = panel->map;
    if (map) {
        if (!map->values || map->rows < 1 || map->columns < 1)
            return "its map is empty; give it rows, columns and values";
        if (map->rows > OMT_MAX_SIDE_PX || map->columns > OMT_MAX_SIDE_PX)
            return "its map is larger than a frame may be; bin it";
        return are_limits(map->low, map->high, false) ? NULL : "its colour limits must be finite and rise";
    }
    if (!are_limits(panel->x.low, panel->x.high, panel->x.logarithmic) ||
        !are_limits(panel->y.low, panel->y.high, panel->y.logarithmic))
        return "the limits of an axis must be finite and rise, and be positive if it is logarithmic";
    for (int i = 0; i < panel->series_count; i++)
        if (panel->series[i].count > 0 && (!panel->series[i].x || !panel->series[i].y))
            return "a series has a count but no values; give it both x and y";
    return NULL;
}

static int check_figure(const omt_plot_figure *figure, omt_error *error)
{
    if (figure->panel_count < 1 || figure->panel_count > OMT_PLOT_MAX_PANELS)
        return OMT_FAIL(error, OMT_EINVAL, "a figure cannot have %d panels; give it 1 to %d",
                        figure->panel_count, OMT_PLOT_MAX_PANELS);
    for (int i = 0; i < figure->panel_count; i++) {
        const char *fault = find_fault(&figure->panels[i]);
        if (fault)
            return OMT_FAIL(error, OMT_EINVAL, "cannot draw panel %d: %s", i + 1, fault);
    }
    return 0;
}

static int count_columns(const omt_plot_figure *figure)
{
    int columns = figure->columns > 0 ? figure->columns : figure->panel_count == 4 ? 2 : 3;
    return columns < figure->panel_count ? columns : figure->panel_count;
}

int omt_plot_save(const char *path, const omt_plot_figure *figure, omt_error *error)
{
    int err = check_figure(figure, error);
    if (err)
        return err;
    int columns = count_columns(figure);
    double tops[OMT_PLOT_MAX_PANELS], bottom = MARGIN + (figure->title ? TITLE_HEIGHT : 0);
    for (int i = 0; i < figure->panel_count; i++) {
        const omt_plot_panel *panel = &figure->panels[i];
        tops[i] = i % columns ? tops[i - 1] : bottom;
        bottom =
            fmax(bottom, tops[i] + (panel->map ? omt_map_panel_height(panel->map) : omt_chart_height(panel)));
    }

    double width = columns * OMT_PANEL_WIDTH;
    cairo_t *canvas = omt_canvas_create(width + 2 * MARGIN, bottom);
    omt_canvas_write(canvas, (omt_pen){18, OMT_COLOUR_INK, .room = width, .bold = true}, MARGIN, MARGIN + 14,
                     figure->title);
    for (int i = 0; i < figure->panel_count; i++) {
        const omt_plot_panel *panel = &figure->panels[i];
        double x = MARGIN + i % columns * OMT_PANEL_WIDTH;
        if (panel->map)
            omt_map_panel_draw(canvas, x, tops[i], panel->title, panel->map, NULL);
        else
            omt_chart_draw(canvas, x, tops[i], panel);
    }
    err = omt_canvas_save(canvas, path, error);
    cairo_destroy(canvas);
    return err;
}
