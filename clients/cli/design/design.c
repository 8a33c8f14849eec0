/* omt design: the period, the precision and the effort of an experiment, before it is made. */
#include "design.h"

#include <math.h>
#include <string.h>

#include "../terminal.h"
#include "base/number.h"
#include "pipeline/method.h"

/* Of the pattern's depth: stripes with less contrast than this count as unresolved. */
static const double RESOLVED_SHARE = 0.1;

typedef struct {
    omt_experiment plan;
    double target, sensitive_um, best_um;
    json_t *report, *warnings;
} job;

static int read_target(job *j, const omt_arguments *arguments, omt_error *error)
{
    const char *text = omt_option_text(arguments, "target");
    if (!text)
        return 0;
    size_t length = strlen(text);
    bool percent = length && text[length - 1] == '%';
    int err = omt_number_parse(text, length - percent, &j->target, error);
    j->target /= percent ? 100 : 1;
    if (err || !(j->target > 0 && j->target < 1))
        return OMT_FAIL(error, OMT_EUSAGE, "--target needs a share of D, such as 5%% or 0.05, not '%.40s'",
                        text);
    return 0;
}

static omt_experiment with_period(const omt_experiment *plan, double period_um)
{
    omt_experiment changed = *plan;
    changed.period_um = period_um;
    return changed;
}

/* Every variance goes as one over the window's area, so the best period is the same for any window. */
static int choose_period(job *j, omt_error *error)
{
    omt_experiment *plan = &j->plan, any_window = *plan;
    any_window.window_px = 1;
    j->sensitive_um =
        omt_experiment_sensitive_period(plan->tracer, sqrt(plan->low_um2_per_s * plan->high_um2_per_s));
    j->best_um = omt_experiment_best_period(&any_window);
    if (isnan(j->best_um))
        return OMT_FAIL(error, OMT_EINVAL,
                        "no period that can be resolved measures this whole range of D; %s",
                        plan->tracer->calibrated ? "narrow it, or calibrate the tracer over a wider one"
                                                 : "check the range, the lifetime and pattern.depth");
    json_object_set_new(j->report, "period_is_set", json_boolean(!isnan(plan->period_um)));
    plan->period_um = isnan(plan->period_um) ? j->best_um : plan->period_um;
    omt_analysis_settings analysis = {.window_px = plan->window_px};
    omt_analysis_complete(&analysis, fmax(plan->period_um / plan->pixel_size_um, 1));
    plan->window_px = analysis.window_px;
    return 0;
}

/* What keeps a period from being used; NULL if nothing does. */
static const char *unresolved_by(const omt_experiment *plan)
{
    if (plan->period_um < OMT_SHORTEST_PERIOD_PX * plan->pixel_size_um * (1 - 1e-9))
        return "pixels";
    return omt_experiment_contrast(plan) < RESOLVED_SHARE * plan->depth ? "optics" : NULL;
}

static json_t *describe_period(const omt_experiment *plan, double period_um)
{
    omt_experiment own = with_period(plan, period_um);
    const char *obstacle = unresolved_by(&own);
    bool aliased = period_um < 2 * plan->pixel_size_um;
    return json_pack("{s:f, s:f, s:f, s:o, s:s?}", "period_um", period_um, "period_px",
                     period_um / plan->pixel_size_um, "contrast", aliased ? 0 : omt_experiment_contrast(&own),
                     "precision", omt_json_number(aliased ? NAN : omt_experiment_worst(&own).precision),
                     "unresolved_by", obstacle);
}

static json_t *describe_forecasts(const omt_experiment *plan)
{
    double low = plan->low_um2_per_s, high = plan->high_um2_per_s,
           diffusion[] = {low, sqrt(low * high), high};
    int count = high > low ? 3 : 1;
    omt_forecast forecasts[3];
    omt_experiment_forecast(plan, diffusion, count, forecasts);
    json_t *list = json_array();
    for (int i = 0; i < count; i++) {
        const omt_forecast *f = &forecasts[i];
        json_t *entry = json_object();
        omt_json_set_number(entry, "D", diffusion[i]);
        omt_json_set_number(entry, "D_sigma", f->precision * diffusion[i]);
        omt_json_set_number(entry, "precision", f->precision);
        omt_json_set_number(entry, "A_sigma", f->anisotropy_sigma);
        omt_json_set_number(entry, "omega", f->omega);
        omt_json_set_number(entry, "R", f->response);
        omt_json_set_number(entry, "variance_share_camera", 1 - f->reference_share - f->crowd_share);
        omt_json_set_number(entry, "variance_share_reference", f->reference_share);
        omt_json_set_number(entry, "variance_share_tracers", f->crowd_share);
        json_array_append_new(list, entry);
    }
    return list;
}

static void describe_plan(job *j)
{
    const omt_experiment *plan = &j->plan;
    json_t *angles = json_array();
    for (int k = 0; k < plan->directions; k++)
        json_array_append_new(angles, json_real(plan->angles_deg[k]));
    json_object_set_new(j->report, "most_sensitive", describe_period(plan, j->sensitive_um));
    json_object_set_new(j->report, "best", describe_period(plan, j->best_um));
    json_object_set_new(j->report, "planned", describe_period(plan, plan->period_um));
    json_object_set_new(j->report, "angles_deg", angles);
    json_object_set_new(j->report, "phases", json_integer(plan->phases));
    json_object_set_new(j->report, "tensor", json_boolean(plan->tensor));
    json_object_set_new(j->report, "sets", json_integer(plan->sets));
    omt_json_set_number(j->report, "window_px", plan->window_px);
    omt_json_set_number(j->report, "window_um", plan->window_px * plan->pixel_size_um);
    json_object_set_new(j->report, "forecasts", describe_forecasts(plan));
}

static void describe_target(job *j)
{
    const omt_experiment *plan = &j->plan;
    double light = omt_experiment_solve(plan, OMT_VARY_LIGHT, j->target);
    json_t *target = json_object();
    omt_json_set_number(target, "precision", j->target);
    omt_json_set_number(target, "window_px", omt_experiment_solve(plan, OMT_VARY_WINDOW, j->target));
    omt_json_set_number(target, "sets", omt_experiment_solve(plan, OMT_VARY_SETS, j->target));
    omt_json_set_number(target, "sets_of_both", omt_experiment_solve(plan, OMT_VARY_ALL_SETS, j->target));
    omt_json_set_number(target, "electrons", light * plan->electrons);
    omt_json_set_number(target, "exposure_s", light * plan->exposure_s);
    omt_experiment endless = *plan;
    endless.sets = INT32_MAX;
    omt_json_set_number(target, "reference_limit", omt_experiment_worst(&endless).precision);
    json_object_set_new(j->report, "target", target);
    if (isnan(omt_json_get_number(target, "window_px")) && isnan(omt_json_get_number(target, "sets_of_both")))
        omt_warn(j->warnings, "target_unreachable",
                 "The target cannot be reached by the window, the exposure or the sets alone. Relax it, or "
                 "narrow the range of D.");
}

/* Half a pixel is allowed for, since the default window is a rounded period. */
static bool is_window_small(const omt_experiment *plan)
{
    double periods_needed = isnan(plan->density_per_um2) ? 0 : 0.5;
    if (plan->phases < 3)
        periods_needed = 1;
    return plan->window_px < 1 ||
           plan->window_px + 0.5 < periods_needed * plan->period_um / plan->pixel_size_um;
}

static void warn_of_limits(const job *j)
{
    const omt_experiment *plan = &j->plan;
    omt_experiment ideal = with_period(plan, j->sensitive_um);
    const char *obstacle = unresolved_by(&ideal);
    if (obstacle)
        omt_warn(j->warnings, "optimum_unresolved",
                 "The %s cannot resolve the most sensitive period, %.3g um. A tracer with a longer lifetime "
                 "would bring it within reach.",
                 obstacle, j->sensitive_um);
    if (is_window_small(plan))
        omt_warn(j->warnings, "small_window",
                 "The window is too small for the forecast to hold: it needs a pixel, half a period with a "
                 "tracer density, and a period with fewer than three phases.");
    if (omt_experiment_worst(plan).fringe_sigmas < OMT_SOUND_SIGMAS)
        omt_warn(j->warnings, "weak_fringe",
                 "At the fast end of the range the stripes sink into the noise, so cells will be flagged or "
                 "lost. Use more light, a wider window or a longer period.");
    if (fmax(plan->electrons, plan->reference_electrons) * (1 + omt_experiment_contrast(plan)) >
        plan->full_electrons)
        omt_warn(j->warnings, "saturated",
                 "The stripes' crests pass the camera's %.0f electrons. Use less light and more sets.",
                 plan->full_electrons);
}

static int check_planned_period(const job *j, omt_error *error)
{
    const omt_experiment *plan = &j->plan;
    if (plan->period_um >= 2 * plan->pixel_size_um && isfinite(omt_experiment_worst(plan).precision))
        return 0;
    return OMT_FAIL(error, OMT_EINVAL, "at pattern.period_um = %g %s; the best period is %.3g um",
                    plan->period_um,
                    unresolved_by(plan) ? "the stripes cannot be resolved"
                                        : "some of the range of D lies outside the tracer's curve",
                    j->best_um);
}

static int design(const omt_arguments *arguments, omt_error *error)
{
    const char *plot = omt_option_text(arguments, "plot");
    omt_tracer tracer;
    job j = {.target = NAN, .report = json_pack("{s:i}", "version", 1), .warnings = json_array()};
    int err = read_target(&j, arguments, error);
    if (!err)
        err = omt_design_read_plan(&j.plan, &tracer, arguments, j.warnings, error);
    if (!err)
        err = omt_option_check_target(arguments, plot, error);
    if (!err)
        err = omt_tracer_load(&tracer, &arguments->settings.tracer, error);
    if (!err)
        err = choose_period(&j, error);
    if (!err)
        err = check_planned_period(&j, error);
    if (!err && plot)
        err = omt_design_plot(plot, &j.plan, j.sensitive_um, j.best_um, j.target, error);
    if (!err) {
        describe_plan(&j);
        if (!isnan(j.target))
            describe_target(&j);
        warn_of_limits(&j);
        json_object_set(j.report, "warnings", j.warnings);
        (omt_option_text(arguments, "json") ? omt_print_json : omt_design_print)(j.report);
    }
    json_decref(j.warnings);
    json_decref(j.report);
    return err;
}

const omt_subcommand OMT_DESIGN = {
    .name = "design",
    .usage = "--diffusion LOW[,HIGH] --electrons N [--target 5%]",
    .summary = "Plan an experiment: the period, and the precision to expect",
    .details = "The tracer and the camera come from the settings; tracer.tau_s and camera.pixel_size_um are\n"
               "enough to start. A period, directions, phases or window that are set are planned with.",
    .options = {{"diffusion", "LOW[,HIGH]", "the expected D, or its range, in um^2/s"},
                {"electrons", "N", "the sample's mean light, per pixel and frame"},
                {"reference-electrons", "N", "the reference's (default: the same)"},
                {"reference-sets", "N", "how many sets make the reference (default 1)"},
                {"na", "N", "the objective's numerical aperture"},
                {"wavelength-nm", "N", "the emission's wavelength"},
                {"blur-um", "N", "the standard deviation of a Gaussian blur"},
                {"tensor", NULL, "plan for the diffusion tensor"},
                {"target", "SHARE", "the precision wanted in a cell, such as 5%"},
                {"plot", "FILE", "draw the precision against the period and D, as a PNG"},
                OMT_OPTION_JSON,
                OMT_OPTION_FORCE},
    .run = design};
