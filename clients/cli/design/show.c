/* A plan in words and as a figure. */
#include <math.h>

#include "../terminal.h"
#include "design.h"
#include "io/figure/plot.h"

enum { POINTS = 200, CURVES = 3 };
/* The plot spans this factor in precision. */
static const double SHOWN_RANGE = 30;

static void print_period(const char *title, const json_t *period)
{
    const char *obstacle = omt_json_get_text(period, "unresolved_by");
    double precision = omt_json_get_number(period, "precision");
    printf("%-24s%#.3g µm (%.1f px)", title, omt_json_get_number(period, "period_um"),
           omt_json_get_number(period, "period_px"));
    if (*obstacle)
        printf(", not resolved by the %s\n", obstacle);
    else if (isnan(precision))
        puts(", which does not measure the whole range");
    else
        printf(", contrast %.2f, worst error %.3g%%\n", omt_json_get_number(period, "contrast"),
               100 * precision);
}

static void print_sequence(const json_t *report)
{
    const json_t *angles = json_object_get(report, "angles_deg");
    double phases = omt_json_get_number(report, "phases");
    printf("%-24s", "directions");
    for (size_t i = 0; i < json_array_size(angles); i++)
        printf("%g°, ", json_number_value(json_array_get(angles, i)));
    printf("for a %s\n", json_is_true(json_object_get(report, "tensor")) ? "tensor" : "scalar D");
    printf("%-24s%g for each direction, so %g frames a set\n", "phases", phases,
           phases * (double)json_array_size(angles));
    printf("%-24s%.3g px (%.3g µm)\n", "window", omt_json_get_number(report, "window_px"),
           omt_json_get_number(report, "window_um"));
    printf("%-24s%.0f\n", "sets combined", omt_json_get_number(report, "sets"));
}

static void print_forecasts(const json_t *report)
{
    const json_t *forecasts = json_object_get(report, "forecasts");
    bool tensor = json_is_true(json_object_get(report, "tensor"));
    printf("\nIn one cell:\n  D (µm²/s)        Ω      R  error of D%s  camera  reference  tracers\n",
           tensor ? "     of A" : "");
    for (size_t i = 0; i < json_array_size(forecasts); i++) {
        const json_t *f = json_array_get(forecasts, i);
        printf("  %9.4g %8.3g %6.3f %10.3g%%", omt_json_get_number(f, "D"), omt_json_get_number(f, "omega"),
               omt_json_get_number(f, "R"), 100 * omt_json_get_number(f, "precision"));
        if (tensor)
            printf(" %8.2g", omt_json_get_number(f, "A_sigma"));
        printf(" %6.0f%% %9.0f%% %7.0f%%\n", 100 * omt_json_get_number(f, "variance_share_camera"),
               100 * omt_json_get_number(f, "variance_share_reference"),
               100 * omt_json_get_number(f, "variance_share_tracers"));
    }
}

static void print_target(const json_t *target)
{
    double wanted = omt_json_get_number(target, "precision"),
           limit = omt_json_get_number(target, "reference_limit");
    double window = omt_json_get_number(target, "window_px"), sets = omt_json_get_number(target, "sets");
    double electrons = omt_json_get_number(target, "electrons"),
           both = omt_json_get_number(target, "sets_of_both");
    double exposure_s = omt_json_get_number(target, "exposure_s");
    printf("\nFor %.3g%% over the whole range, change one of these:\n", 100 * wanted);
    if (isnan(window))
        printf("  window    cannot reach it within %d px\n", OMT_MAX_WINDOW_PX);
    else
        printf("  window    %.1f px\n", ceil(10 * window) / 10);
    if (isnan(electrons))
        printf("  exposure  cannot reach it%s\n", limit < wanted ? " before the camera saturates" : "");
    else if (isnan(exposure_s))
        printf("  exposure  long enough for %.4g electrons\n", electrons);
    else
        printf("  exposure  %.3g s, for %.4g electrons\n", exposure_s, electrons);
    if (isnan(sets))
        printf("  sets      cannot reach it; the reference alone leaves %.3g%%\n", 100 * limit);
    else
        printf("  sets      %.0f\n", sets);
    if (!isnan(both) && both != sets)
        printf("  sets      %.0f, if the reference has as many\n", both);
}

void omt_design_print(const json_t *report)
{
    print_period("most sensitive period", json_object_get(report, "most_sensitive"));
    print_period("best period", json_object_get(report, "best"));
    if (json_is_true(json_object_get(report, "period_is_set")))
        print_period("period as set", json_object_get(report, "planned"));
    print_sequence(report);
    print_forecasts(report);
    if (json_object_get(report, "target"))
        print_target(json_object_get(report, "target"));
    omt_print_warnings(json_object_get(report, "warnings"));
}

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
    omt_plot_marker coarse = {"under 3 px", periods.ends[0],
                              OMT_DESIGN_SHORTEST_PERIOD_PX * plan->pixel_size_um, true};
    omt_plot_marker range = {"expected", plan->low_um2_per_s, plan->high_um2_per_s,
                             plan->high_um2_per_s > plan->low_um2_per_s};
    char titles[2][64];
    snprintf(titles[0], sizeof titles[0], "With a window of %.3g px", plan->window_px);
    snprintf(titles[1], sizeof titles[1], "At a period of %.3g µm", plan->period_um);
    omt_plot_panel panels[] = {{titles[0],
                                NULL,
                                {"period (µm)", true, periods.ends[0], periods.ends[1]},
                                errors,
                                periods.count,
                                periods.series,
                                coarse.x < coarse.x_end,
                                &coarse},
                               {titles[1],
                                NULL,
                                {"D (µm²/s)", true, diffusions.ends[0], diffusions.ends[1]},
                                errors,
                                diffusions.count,
                                diffusions.series,
                                1,
                                &range}};
    return omt_plot_save(path, &(omt_plot_figure){"Expected precision", 2, 2, panels}, error);
}
