/* A plan as a figure: the precision against the period, and against D. */
#include <math.h>

#include "design.h"
#include "io/figure/plot.h"

enum { POINTS = 200, CURVES = 3 };
/* The plot spans this factor in precision. */
static const double SHOWN_RANGE = 30;

static double percent(double precision)
{
    return isfinite(precision) ? 100 * precision : NAN;
}

typedef struct {
    double x[POINTS], y[CURVES][POINTS], ends[2], target[2];
    char labels[CURVES][40];
    omt_plot_series series[CURVES + 4];
    int count;
} drawing;

static void span(drawing *d, double low, double high)
{
    for (int i = 0; i < POINTS; i++)
        d->x[i] = low * pow(high / low, i / (POINTS - 1.0));
    d->ends[0] = low;
    d->ends[1] = high;
}

static void add_target(drawing *d, double target)
{
    d->target[0] = d->target[1] = 100 * target;
    if (!isnan(target))
        d->series[d->count++] =
            (omt_plot_series){"target", OMT_PLOT_DASHED, OMT_PLOT_BLACK, 2, d->ends, d->target, NULL};
}

static void draw_periods(drawing *d, const omt_experiment *plan)
{
    double low = plan->low_um2_per_s, high = plan->high_um2_per_s,
           diffusion[] = {low, sqrt(low * high), high};
    omt_experiment trial = *plan;
    d->count = high > low ? CURVES : 1;
    for (int i = 0; i < POINTS; i++) {
        omt_forecast forecasts[CURVES];
        trial.period_um = d->x[i];
        omt_experiment_forecast(&trial, diffusion, d->count, forecasts);
        for (int k = 0; k < d->count; k++)
            d->y[k][i] = d->x[i] < 2 * plan->pixel_size_um ? NAN : percent(forecasts[k].precision);
    }
    for (int k = 0; k < d->count; k++) {
        snprintf(d->labels[k], sizeof d->labels[k], "D = %.3g µm²/s", diffusion[k]);
        d->series[k] = (omt_plot_series){.label = d->labels[k], .count = POINTS, .x = d->x, .y = d->y[k]};
    }
}

static void draw_diffusions(drawing *d, const omt_experiment *plan)
{
    omt_forecast forecasts[POINTS];
    omt_experiment_forecast(plan, d->x, POINTS, forecasts);
    for (int i = 0; i < POINTS; i++)
        d->y[0][i] = percent(forecasts[i].precision);
    d->series[d->count++] = (omt_plot_series){.count = POINTS, .x = d->x, .y = d->y[0]};
}

static omt_plot_axis error_axis(const drawing *d, int curves, double worst, double target)
{
    double least = 100 * fmin(worst, target);
    for (int k = 0; k < curves; k++)
        for (int i = 0; i < POINTS; i++)
            least = fmin(least, d->y[k][i]);
    return (omt_plot_axis){"error of D in a cell (%)", true, 0.8 * least,
                           fmax(SHOWN_RANGE * least, 300 * fmax(worst, target))};
}

int omt_design_plot(const char *path, const omt_experiment *plan, double sensitive_um, double best_um,
                    double target, omt_error *error)
{
    drawing periods = {0}, diffusions = {0};
    span(&periods, fmin(sensitive_um, fmin(best_um, plan->period_um)) / 4,
         fmax(sensitive_um, fmax(best_um, plan->period_um)) * 6);
    span(&diffusions, plan->low_um2_per_s / 10, plan->high_um2_per_s * 10);
    draw_periods(&periods, plan);
    draw_diffusions(&diffusions, plan);
    omt_plot_axis errors = error_axis(&periods, periods.count, omt_experiment_worst(plan).precision, target);
    add_target(&periods, target);
    add_target(&diffusions, target);

    const char *const names[] = {"most sensitive", "best", "as set"};
    double places[][2] = {
        {sensitive_um, sensitive_um}, {best_um, best_um}, {plan->period_um, plan->period_um}};
    double heights[] = {errors.low, errors.high};
    for (int k = 0; k < (plan->period_um == best_um ? 2 : 3); k++)
        periods.series[periods.count++] = (omt_plot_series){
            names[k], k == 1 ? OMT_PLOT_LINE : OMT_PLOT_DASHED, 4 + k, 2, places[k], heights, NULL};
    omt_plot_marker coarse = {"under 3 px", periods.ends[0], OMT_SHORTEST_PERIOD_PX * plan->pixel_size_um,
                              true};
    omt_plot_marker range = {"expected", plan->low_um2_per_s, plan->high_um2_per_s,
                             plan->high_um2_per_s > plan->low_um2_per_s};
    char titles[2][64];
    snprintf(titles[0], sizeof titles[0], "With a window of %.3g px", plan->window_px);
    snprintf(titles[1], sizeof titles[1], "At a period of %.3g µm", plan->period_um);
    omt_plot_panel panels[] = {{.title = titles[0],
                                .x = {"period (µm)", true, periods.ends[0], periods.ends[1]},
                                .y = errors,
                                .series_count = periods.count,
                                .series = periods.series,
                                .marker_count = coarse.x < coarse.x_end,
                                .markers = &coarse},
                               {.title = titles[1],
                                .x = {"D (µm²/s)", true, diffusions.ends[0], diffusions.ends[1]},
                                .y = errors,
                                .series_count = diffusions.count,
                                .series = diffusions.series,
                                .marker_count = 1,
                                .markers = &range}};
    return omt_plot_save(path, &(omt_plot_figure){"Expected precision", 2, 2, panels}, error);
}
