/* From the command line of omt design to a plan. */
#include <math.h>
#include <string.h>

#include "base/layout.h"
#include "base/number.h"
#include "demod/sensor.h"
#include "design.h"
#include "invert/periods.h"

static const double ASSUMED_DEPTH = 0.8;
static const double LEAST_DIFFUSION = 1e-9, MOST_DIFFUSION = 1e9;

static int read_range(omt_experiment *plan, const omt_arguments *arguments, omt_error *error)
{
    const char *low;
    if (omt_option_require(arguments, "diffusion", &low, error))
        return OMT_EUSAGE;
    const char *comma = strchr(low, ','), *high = comma ? comma + 1 : low;
    if (omt_number_parse(low, strcspn(low, ","), &plan->low_um2_per_s, error) || strchr(high, ',') ||
        omt_number_parse(high, strlen(high), &plan->high_um2_per_s, error) ||
        plan->low_um2_per_s < LEAST_DIFFUSION || plan->high_um2_per_s < plan->low_um2_per_s ||
        plan->high_um2_per_s > MOST_DIFFUSION)
        return OMT_FAIL(error, OMT_EUSAGE,
                        "--diffusion needs a positive D in um^2/s, or a range such as 0.5,20, not '%.40s'",
                        low);
    return 0;
}

static int read_optics(omt_experiment *plan, const omt_arguments *arguments, json_t *warnings,
                       omt_error *error)
{
    double aperture = NAN, wavelength_nm = NAN;
    if (omt_option_number(arguments, "blur-um", &plan->blur_um, error) ||
        omt_option_number(arguments, "na", &aperture, error) ||
        omt_option_number(arguments, "wavelength-nm", &wavelength_nm, error))
        return OMT_EUSAGE;
    if (isnan(aperture) != isnan(wavelength_nm))
        return OMT_FAIL(error, OMT_EUSAGE, "--na and --wavelength-nm go together; give both");
    if (aperture > 2 || aperture < 1e-3 || wavelength_nm < 100 || wavelength_nm > 1e5 || plan->blur_um > 1e4)
        return OMT_FAIL(
            error, OMT_EUSAGE,
            "these optics cannot be; give values like --na 1.4 --wavelength-nm 615, or --blur-um 0.1");
    plan->cutoff_per_um = isnan(aperture) ? INFINITY : 2e3 * aperture / wavelength_nm;
    if (isnan(aperture) && plan->blur_um == 0)
        omt_warn(warnings, "optics_unset",
                 "The optics are taken to be perfect, which flatters short periods. Give --na and "
                 "--wavelength-nm, or --blur-um.");
    return 0;
}

static int read_camera(omt_experiment *plan, const omt_arguments *arguments, json_t *warnings,
                       omt_error *error)
{
    const omt_camera_settings *camera = &arguments->settings.camera;
    if (omt_option_require(arguments, "electrons", NULL, error) ||
        omt_option_number(arguments, "electrons", &plan->electrons, error))
        return OMT_EUSAGE;
    plan->reference_electrons = plan->electrons;
    if (omt_option_number(arguments, "reference-electrons", &plan->reference_electrons, error) ||
        omt_option_count(arguments, "reference-sets", &plan->reference_sets, error))
        return OMT_EUSAGE;
    if (fmin(plan->electrons, plan->reference_electrons) < 1e-6 ||
        fmax(plan->electrons, plan->reference_electrons) > 1e12)
        return OMT_FAIL(error, OMT_EUSAGE, "give from 1e-6 to 1e12 electrons per pixel and frame");
    if (isnan(camera->pixel_size_um))
        return OMT_FAIL(error, OMT_EINVAL,
                        "camera.pixel_size_um is not set; give the pixel size at the sample");
    if (!isnan(plan->density_per_um2) && isnan(camera->exposure_s))
        return OMT_FAIL(error, OMT_EINVAL,
                        "tracer.density_per_um2 is set, but the tracers' noise also depends on the exposure; "
                        "set camera.exposure_s");
    omt_sensor sensor = omt_sensor_resolve(camera, OMT_UINT16);
    plan->pixel_size_um = camera->pixel_size_um;
    plan->exposure_s = camera->exposure_s;
    plan->excess_noise = camera->excess_noise;
    plan->floor_variance_e2 = sensor.floor_variance_e2;
    double full_adu = isnan(camera->saturation_adu) ? sensor.saturation_adu : camera->saturation_adu;
    plan->full_electrons = (full_adu - sensor.offset_adu) * sensor.gain_e_per_adu;
    if (isnan(camera->read_noise_e))
        omt_warn(warnings, "read_noise_unset", "camera.read_noise_e is not set, so none is assumed.");
    return 0;
}

static int independent_directions(const omt_experiment *plan)
{
    omt_measurement measurements[OMT_MAX_WAVEVECTORS];
    for (int j = 0; j < plan->directions; j++) {
        double angle_rad = plan->angles_deg[j] * M_PI / 180;
        measurements[j] = (omt_measurement){.q_rad_per_um = {cos(angle_rad), sin(angle_rad)}};
    }
    return omt_periods_group(measurements, plan->directions).all_directions;
}

static int read_directions(omt_experiment *plan, const omt_arguments *arguments, omt_error *error)
{
    const omt_pattern_settings *pattern = &arguments->settings.pattern;
    bool tensor = omt_option_text(arguments, "tensor"),
         given = pattern->directions || pattern->angles_deg.count;
    plan->directions = tensor && !given ? 3 : omt_layout_wavevectors(pattern);
    for (int j = 0; j < plan->directions; j++)
        plan->angles_deg[j] =
            pattern->angles_deg.count ? omt_layout_angle_deg(pattern, j) : 180.0 * j / plan->directions;
    plan->tensor = !pattern->angles_deg.count ? plan->directions >= 3 : independent_directions(plan) >= 3;
    plan->stride = pattern->order == OMT_ORDER_PHASE_FASTEST ? 1 : plan->directions;
    if (tensor && !plan->tensor)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a tensor needs three independent directions, and [pattern] gives %d; clear "
                        "pattern.angles_deg and pattern.directions, or add more",
                        independent_directions(plan));
    return 0;
}

static bool steps_are_equal(const omt_list *phases)
{
    double complex first = 0, second = 0;
    for (int k = 0; k < phases->count; k++) {
        first += cexp(I * phases->values[k]);
        second += phases->count > 2 ? cexp(2 * I * phases->values[k]) : 0;
    }
    return phases->count < 2 || cabs(first) + cabs(second) < 0.1 * phases->count;
}

static int read_pattern(omt_experiment *plan, const omt_settings *settings, json_t *warnings,
                        omt_error *error)
{
    const omt_pattern_settings *pattern = &settings->pattern;
    plan->period_um = omt_layout_period_um(pattern, 0);
    for (int j = 1; j < pattern->period_um.count; j++)
        if (fabs(pattern->period_um.values[j] / plan->period_um - 1) > 0.01)
            return OMT_FAIL(
                error, OMT_EINVAL,
                "omt design plans one period at a time; give one in pattern.period_um, or clear it");
    plan->phases = pattern->phases || pattern->phases_rad.count ? omt_layout_phases(pattern) : 3;
    plan->depth = isnan(pattern->depth) ? ASSUMED_DEPTH : pattern->depth;
    plan->settle_s = pattern->settle_s;
    if (isnan(pattern->depth))
        omt_warn(warnings, "depth_unset", "pattern.depth is not set, so %g is assumed.", ASSUMED_DEPTH);
    if (!steps_are_equal(&pattern->phases_rad))
        omt_warn(warnings, "unequal_steps",
                 "The plan is for equal phase steps. Those in pattern.phases_rad will be less precise.");
    return 0;
}

static void warn_of_analysis(const omt_settings *settings, json_t *warnings)
{
    if (settings->analysis.combine_sets == OMT_COMBINE_ALL)
        omt_warn(warnings, "sets_unknown",
                 "analysis.combine_sets = all gives no number, so the plan is for one set.");
    if (settings->analysis.phase == OMT_PHASE_FLOW)
        omt_warn(warnings, "flow",
                 "The plan is for D in a sample at rest, and says nothing of the velocity.");
    if (!isnan(settings->background.sample_adu) || !isnan(settings->background.reference_adu) ||
        settings->background.sample_file[0] || settings->background.reference_file[0])
        omt_warn(warnings, "background", "The plan leaves out the background's shot noise.");
}

int omt_design_read_plan(omt_experiment *plan, const omt_tracer *tracer, const omt_arguments *arguments,
                         json_t *warnings, omt_error *error)
{
    const omt_settings *settings = &arguments->settings;
    *plan =
        (omt_experiment){.tracer = tracer,
                         .density_per_um2 = settings->tracer.density_per_um2,
                         .reference_density_per_um2 = settings->tracer.reference_density_per_um2,
                         .window_px = settings->analysis.window_px,
                         .sets = settings->analysis.combine_sets > 1 ? settings->analysis.combine_sets : 1,
                         .reference_sets = 1};
    int err = read_range(plan, arguments, error);
    if (!err)
        err = read_optics(plan, arguments, warnings, error);
    if (!err)
        err = read_camera(plan, arguments, warnings, error);
    if (!err)
        err = read_directions(plan, arguments, error);
    if (!err)
        err = read_pattern(plan, settings, warnings, error);
    warn_of_analysis(settings, warnings);
    return err;
}
