/* A plan in words. */
#include <math.h>

#include "../terminal.h"
#include "design.h"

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
