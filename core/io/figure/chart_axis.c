/* Finds the limits of a chart's axes. A logarithmic axis is a linear one of the logarithms. */
#include "chart_axis.h"

#include <math.h>

typedef struct {
    double least, most;
} extent;

static double straighten(bool logarithmic, double value)
{
    return logarithmic ? log10(value) : value;
}

static void include(extent *found, bool logarithmic, double value)
{
    double straight = straighten(logarithmic, value);
    if (isfinite(straight))
        *found = (extent){fmin(found->least, straight), fmax(found->most, straight)};
}

static void include_series(extent *found, const omt_plot_panel *panel, const omt_plot_series *series,
                           bool vertical)
{
    bool x_stated = panel->x.low != panel->x.high;
    for (int i = 0; i < series->count; i++) {
        double x = series->x[i], y = series->y[i];
        if (!isfinite(straighten(panel->x.logarithmic, x)) || !isfinite(straighten(panel->y.logarithmic, y)))
            continue;
        if (!vertical)
            include(found, panel->x.logarithmic, x);
        else if (!x_stated || (x >= panel->x.low && x <= panel->x.high))
            for (int side = -1; side <= 1; side++)
                include(found, panel->y.logarithmic,
                        side && series->y_error ? y + side * series->y_error[i] : y);
    }
}

omt_chart_axis omt_chart_axis_find(const omt_plot_panel *panel, bool vertical)
{
    const omt_plot_axis *stated = vertical ? &panel->y : &panel->x;
    bool logarithmic = stated->logarithmic;
    if (stated->low != stated->high)
        return (omt_chart_axis){stated->low, stated->high, logarithmic};

    extent found = {INFINITY, -INFINITY};
    for (int i = 0; i < panel->series_count; i++)
        include_series(&found, panel, &panel->series[i], vertical);
    for (int i = 0; i < panel->marker_count && !vertical; i++)
        if (!panel->markers[i].shaded)
            include(&found, logarithmic, panel->markers[i].x);
    if (found.least > found.most)
        found = (extent){0, 1};
    double margin = (vertical ? 0.06 : 0.03) * (found.most - found.least);
    if (margin <= 1e-12 * fabs(found.most))
        margin = logarithmic || found.most == 0 ? 0.5 : 0.1 * fabs(found.most);
    double low = found.least - margin, high = found.most + margin;
    return logarithmic ? (omt_chart_axis){pow(10, low), pow(10, high), true}
                       : (omt_chart_axis){low, high, false};
}

double omt_chart_axis_share(const omt_chart_axis *axis, double value)
{
    double low = straighten(axis->logarithmic, axis->low), high = straighten(axis->logarithmic, axis->high);
    return (straighten(axis->logarithmic, value) - low) / (high - low);
}
