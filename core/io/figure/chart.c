/* Draws axes, markers, series and the legend. */
#include "chart.h"

#include <math.h>
#include <stdio.h>

#include "chart_axis.h"
#include "map_panel.h"
#include "notation.h"

enum { LEFT = 72, RIGHT = 28, AREA_HEIGHT = 260, AXIS_HEIGHT = 50, LEADING = 18, KEY_WIDTH = 24 };
enum { AREA_WIDTH = OMT_PANEL_WIDTH - LEFT - RIGHT };

typedef struct {
    cairo_t *canvas;
    omt_box area;
    omt_chart_axis x, y;
} chart;

/* As shares of the two axes. */
typedef struct {
    double x, y;
} point;

static double across(const chart *on, double share)
{
    return on->area.x + share * on->area.width;
}

static double down(const chart *on, double share)
{
    return on->area.y + (1 - share) * on->area.height;
}

/* Brings a share to within a little of the area. What a logarithmic axis cannot show lies below it. */
static double confine(double share)
{
    return isnan(share) ? -0.1 : fmin(fmax(share, -0.1), 1.1);
}

static point locate(const chart *on, const omt_plot_series *series, int i)
{
    return (point){omt_chart_axis_share(&on->x, series->x[i]), omt_chart_axis_share(&on->y, series->y[i])};
}

static bool is_inside(point at)
{
    return fabs(at.x - 0.5) <= 0.5 + 1e-9 && fabs(at.y - 0.5) <= 0.5 + 1e-9;
}

static void draw_axes(const chart *on, const omt_plot_panel *panel)
{
    cairo_t *canvas = on->canvas;
    double left = across(on, 0), bottom = down(on, 0), widest = 0;
    omt_ticks ticks;
    omt_notation_ticks(&ticks, on->x.low, on->x.high, on->x.logarithmic, 7);
    for (int i = 0; i < ticks.count; i++) {
        const char *label = ticks.at[i].label.text;
        double x = across(on, omt_chart_axis_share(&on->x, ticks.at[i].value));
        if (*label)
            omt_canvas_rule(canvas, x, on->area.y, x, bottom, OMT_COLOUR_RULE);
        omt_canvas_rule(canvas, x, bottom, x, bottom + (*label ? 4.5 : 2.5), OMT_COLOUR_INK);
        omt_canvas_write(canvas, (omt_pen){11, OMT_COLOUR_INK, 0.5, .room = 56}, x, bottom + 14, label);
    }
    omt_notation_ticks(&ticks, on->y.low, on->y.high, on->y.logarithmic, 7);
    for (int i = 0; i < ticks.count; i++) {
        const char *label = ticks.at[i].label.text;
        double y = down(on, omt_chart_axis_share(&on->y, ticks.at[i].value));
        if (*label)
            omt_canvas_rule(canvas, left, y, across(on, 1), y, OMT_COLOUR_RULE);
        omt_canvas_rule(canvas, left - (*label ? 4.5 : 2.5), y, left, y, OMT_COLOUR_INK);
        omt_pen pen = {11, OMT_COLOUR_INK, 1, .room = 60};
        widest = fmax(widest, omt_canvas_write(canvas, pen, left - 7, y, label));
    }
    omt_pen pen = {12, OMT_COLOUR_INK, 0.5, .room = AREA_WIDTH};
    omt_canvas_write(canvas, pen, across(on, 0.5), bottom + 34, panel->x.label);
    pen = (omt_pen){12, OMT_COLOUR_INK, 0.5, AREA_HEIGHT, .upward = true};
    omt_canvas_write(canvas, pen, left - widest - 20, down(on, 0.5), panel->y.label);
    omt_canvas_frame(canvas, on->area, OMT_COLOUR_INK);
}

static void draw_shade(const chart *on, const omt_plot_marker *marker)
{
    if (!marker->shaded || isnan(marker->x) || isnan(marker->x_end))
        return;
    double from = across(on, fmin(fmax(omt_chart_axis_share(&on->x, marker->x), 0), 1));
    double to = across(on, fmin(fmax(omt_chart_axis_share(&on->x, marker->x_end), 0), 1));
    omt_canvas_fill(on->canvas, (omt_box){from, on->area.y, to - from, on->area.height}, OMT_COLOUR_SHADE);
}

static void draw_marker(const chart *on, const omt_plot_marker *marker)
{
    double share = omt_chart_axis_share(&on->x, marker->x), x = across(on, share);
    if (marker->shaded || !is_inside((point){share, 0}))
        return;
    cairo_set_dash(on->canvas, (double[]){2, 2.5}, 2, 0);
    omt_canvas_rule(on->canvas, x, down(on, 1), x, down(on, 0), OMT_COLOUR_NOTE);
    cairo_set_dash(on->canvas, NULL, 0, 0);
    omt_pen pen = {10.5, OMT_COLOUR_NOTE, 1, AREA_HEIGHT - 12, .upward = true};
    omt_canvas_write(on->canvas, pen, x + (share > 0.9 ? -9 : 9), on->area.y + 6, marker->label);
}

/* Narrows span, a part of the way from `from` to `to`, to what lies near the area along one axis. */
static void cut(double from, double to, double span[2])
{
    if (from == to) {
        span[1] = confine(from) == from ? span[1] : -1;
        return;
    }
    double enter = (-0.1 - from) / (to - from), leave = (1.1 - from) / (to - from);
    span[0] = fmax(span[0], fmin(enter, leave));
    span[1] = fmin(span[1], fmax(enter, leave));
}

/* Segments are cut here, because cairo's coordinates wrap around far outside the sheet. */
static void trace_line(const chart *on, const omt_plot_series *series)
{
    bool joined = false;
    for (int i = 0; i < series->count; i++) {
        point to = locate(on, series, i), from = i ? locate(on, series, i - 1) : to;
        if (!isfinite(from.x + from.y))
            from = to;
        double span[2] = {0, 1};
        cut(from.x, to.x, span);
        cut(from.y, to.y, span);
        bool shown = isfinite(to.x + to.y) && span[0] <= span[1];
        if (shown && !joined)
            cairo_new_sub_path(on->canvas);
        for (int end = joined; end < 2 && shown; end++)
            cairo_line_to(on->canvas, across(on, confine(from.x + span[end] * (to.x - from.x))),
                          down(on, confine(from.y + span[end] * (to.y - from.y))));
        joined = shown && span[1] == 1;
    }
}

static void stroke_line(cairo_t *canvas, omt_plot_style style, omt_colour colour)
{
    cairo_save(canvas);
    omt_canvas_use_colour(canvas, colour);
    cairo_set_line_width(canvas, 1.8);
    cairo_set_line_join(canvas, CAIRO_LINE_JOIN_ROUND);
    cairo_set_line_cap(canvas, CAIRO_LINE_CAP_ROUND);
    cairo_set_dash(canvas, (double[]){5, 5}, style == OMT_PLOT_DASHED ? 2 : 0, 0);
    cairo_stroke(canvas);
    cairo_restore(canvas);
}

static void draw_dot(cairo_t *canvas, double x, double y, omt_colour colour)
{
    omt_canvas_use_colour(canvas, colour);
    cairo_arc(canvas, x, y, 3, 0, 2 * M_PI);
    cairo_fill(canvas);
}

static void draw_error_bar(const chart *on, double x, double value, double error, omt_colour colour)
{
    if (isnan(error) || error == 0)
        return;
    double top = down(on, confine(omt_chart_axis_share(&on->y, value + error)));
    double bottom = down(on, confine(omt_chart_axis_share(&on->y, value - error)));
    omt_canvas_rule(on->canvas, x, top, x, bottom, colour);
    omt_canvas_rule(on->canvas, x - 2.5, top, x + 2.5, top, colour);
    omt_canvas_rule(on->canvas, x - 2.5, bottom, x + 2.5, bottom, colour);
}

static omt_colour series_colour(const omt_plot_panel *panel, int index)
{
    int colour = panel->series[index].colour;
    return colour < 0 ? OMT_COLOUR_INK : omt_colour_for_series(colour ? colour - 1 : index);
}

/* Returns how many of its points a reader would miss. */
static int draw_series(const chart *on, const omt_plot_series *series, omt_colour colour)
{
    bool dots = series->style == OMT_PLOT_POINTS;
    cairo_save(on->canvas);
    cairo_rectangle(on->canvas, on->area.x, on->area.y, on->area.width, on->area.height);
    cairo_clip(on->canvas);
    if (!dots) {
        trace_line(on, series);
        stroke_line(on->canvas, series->style, colour);
    }
    for (int i = 0; i < series->count && series->y_error; i++) {
        point at = locate(on, series, i);
        if (is_inside((point){at.x, 0}) && isfinite(series->y[i]))
            draw_error_bar(on, across(on, at.x), series->y[i], series->y_error[i], colour);
    }
    cairo_restore(on->canvas);

    int hidden = 0;
    for (int i = 0; i < series->count; i++) {
        point at = locate(on, series, i);
        if (dots && is_inside(at))
            draw_dot(on->canvas, across(on, at.x), down(on, at.y), colour);
        else if (!isnan(series->x[i]) && !isnan(series->y[i]))
            hidden += dots || !isfinite(at.x + at.y);
    }
    return hidden;
}

/* Writes an entry's label at *next, or on the line below, and returns the place for its key. */
static point add_entry(cairo_t *canvas, point *next, double left, const char *label)
{
    omt_pen pen = {11, OMT_COLOUR_INK, .room = AREA_WIDTH - KEY_WIDTH - 6};
    double width = KEY_WIDTH + 6 + omt_canvas_measure(canvas, pen, label);
    point key = next->x + width > left + AREA_WIDTH ? (point){left, next->y + LEADING} : *next;
    omt_canvas_write(canvas, pen, key.x + KEY_WIDTH + 6, key.y, label);
    *next = (point){key.x + width + 16, key.y};
    return key;
}

/* Returns the height that it takes. */
static double draw_legend(cairo_t *canvas, double left, double top, const omt_plot_panel *panel)
{
    point next = {INFINITY, top - LEADING / 2.0};
    for (int i = 0; i < panel->series_count; i++) {
        if (!panel->series[i].label)
            continue;
        point key = add_entry(canvas, &next, left, panel->series[i].label);
        if (panel->series[i].style == OMT_PLOT_POINTS) {
            draw_dot(canvas, key.x + KEY_WIDTH / 2.0, key.y, series_colour(panel, i));
        } else {
            cairo_move_to(canvas, key.x, key.y);
            cairo_line_to(canvas, key.x + KEY_WIDTH, key.y);
            stroke_line(canvas, panel->series[i].style, series_colour(panel, i));
        }
    }
    for (int i = 0; i < panel->marker_count; i++)
        if (panel->markers[i].shaded && panel->markers[i].label) {
            point key = add_entry(canvas, &next, left, panel->markers[i].label);
            omt_canvas_fill(canvas, (omt_box){key.x, key.y - 6, KEY_WIDTH, 12}, OMT_COLOUR_SHADE);
        }
    return next.y + LEADING / 2.0 - top;
}

double omt_chart_height(const omt_plot_panel *panel)
{
    cairo_t *scrap = omt_canvas_create(1, 1);
    double legend = draw_legend(scrap, 0, 0, panel);
    cairo_destroy(scrap);
    return OMT_PANEL_TITLE_HEIGHT + AREA_HEIGHT + AXIS_HEIGHT + legend + 12;
}

void omt_chart_draw(cairo_t *canvas, double x, double y, const omt_plot_panel *panel)
{
    chart on = {canvas,
                {x + LEFT, y + OMT_PANEL_TITLE_HEIGHT, AREA_WIDTH, AREA_HEIGHT},
                omt_chart_axis_find(panel, false),
                omt_chart_axis_find(panel, true)};
    omt_panel_write_title(canvas, on.area.x, y, AREA_WIDTH, panel->title);
    for (int i = 0; i < panel->marker_count; i++)
        draw_shade(&on, &panel->markers[i]);
    draw_axes(&on, panel);
    for (int i = 0; i < panel->marker_count; i++)
        draw_marker(&on, &panel->markers[i]);
    int hidden = 0;
    for (int i = 0; i < panel->series_count; i++)
        hidden += draw_series(&on, &panel->series[i], series_colour(panel, i));
    if (hidden) {
        char text[64];
        snprintf(text, sizeof text, "%d point%s off the axes", hidden, hidden > 1 ? "s" : "");
        omt_canvas_write(canvas, (omt_pen){10, OMT_COLOUR_WARNING, .align = 1}, across(&on, 1) - 6,
                         down(&on, 0) - 10, text);
    }
    draw_legend(canvas, on.area.x, down(&on, 0) + AXIS_HEIGHT, panel);
}
