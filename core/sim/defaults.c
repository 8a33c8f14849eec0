/* The settings that a simulation fills in, and those that it refuses. */
#include "defaults.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/layout.h"
#include "camera.h"
#include "faults.h"

static void fill(double *setting, double value)
{
    if (isnan(*setting))
        *setting = value;
}

/* Drops the last digits of a product, which are rounding error. */
static double rounded(double value)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", value);
    return strtod(digits, NULL);
}

static void fill_list(omt_list *list, double value)
{
    if (!list->count)
        *list = (omt_list){1, {value}};
}

static bool drifts(const omt_simulate_settings *simulate)
{
    const omt_list *drift = &simulate->drift_um_per_s;
    return drift->count == 2 && (drift->values[0] != 0 || drift->values[1] != 0);
}

static void fill_pattern(omt_settings *settings, const omt_scene_kind *kind)
{
    omt_pattern_settings *pattern = &settings->pattern;
    fill_list(&pattern->period_um, rounded(12 * settings->camera.pixel_size_um));
    fill(&pattern->depth, 0.85);
    if (!pattern->phases && !pattern->phases_rad.count)
        pattern->phases = 3;
    if (pattern->angles_deg.count)
        return;
    int count = settings->simulate.anisotropy > 0 || drifts(&settings->simulate) ? 4 : kind->directions;
    if (pattern->directions)
        count = pattern->directions;
    else if (count > 1 && pattern->period_um.count > 1)
        count = pattern->period_um.count;
    pattern->angles_deg.count = count;
    for (int i = 0; i < count; i++)
        pattern->angles_deg.values[i] = 180.0 * i / count;
}

static int fill_particles(omt_settings *settings, omt_error *error)
{
    double tau_s = NAN, pixel_um = settings->camera.pixel_size_um;
    for (int i = 0; i < settings->tracer.tau_s.count; i++)
        tau_s = fmax(tau_s, settings->tracer.tau_s.values[i]);
    fill(&settings->camera.exposure_s, 10 * tau_s);
    fill(&settings->pattern.settle_s, 8 * tau_s);
    fill(&settings->tracer.density_per_um2, rounded(2 / (pixel_um * pixel_um)));
    if (settings->simulate.transport == OMT_TRANSPORT_CONFINED)
        fill(&settings->simulate.confinement_um, settings->pattern.period_um.values[0] / (2 * M_PI));
    if (isnan(settings->camera.exposure_s) || isnan(settings->pattern.settle_s))
        return OMT_FAIL(error, OMT_EINVAL,
                        "this tracer.kernel has no tracer.tau_s by which to time the particles; set "
                        "camera.exposure_s and pattern.settle_s, to about 10 and 8 lifetimes");
    return 0;
}

int omt_camera_complete_settings(omt_settings *settings, const char *scene, omt_error *error)
{
    const omt_scene_kind *kind;
    int err = omt_scene_find(&kind, scene, error);
    if (!err)
        err = omt_settings_check(settings, error);
    if (err)
        return err;
    fill(&settings->camera.pixel_size_um, 0.1);
    fill(&settings->camera.offset_adu, 100);
    fill(&settings->camera.gain_e_per_adu, 0.5);
    fill(&settings->camera.read_noise_e, 1.6);
    if (settings->tracer.kernel != OMT_KERNEL_TABLE && settings->tracer.kernel != OMT_KERNEL_CALIBRATED)
        fill_list(&settings->tracer.tau_s, 1e-3);
    fill_pattern(settings, kind);
    omt_faults_tidy(&settings->faults);
    if (settings->simulate.engine == OMT_ENGINE_PARTICLES)
        err = fill_particles(settings, error);
    else
        fill(&settings->camera.exposure_s, 0.02);
    return err ? err : omt_defaults_check(settings, kind, error);
}

static bool is_complete(const omt_settings *settings)
{
    const omt_camera_settings *camera = &settings->camera;
    double sum = camera->pixel_size_um + camera->offset_adu + camera->gain_e_per_adu + camera->read_noise_e +
                 camera->exposure_s + settings->pattern.depth;
    if (settings->simulate.engine == OMT_ENGINE_PARTICLES)
        sum += settings->pattern.settle_s + settings->tracer.density_per_um2;
    if (settings->simulate.engine == OMT_ENGINE_PARTICLES &&
        settings->simulate.transport == OMT_TRANSPORT_CONFINED)
        sum += settings->simulate.confinement_um;
    return !isnan(sum) && settings->pattern.period_um.count && settings->pattern.angles_deg.count;
}

static int check_optics(const omt_settings *settings, omt_error *error)
{
    const omt_list *periods = &settings->pattern.period_um;
    double pixel_um = settings->camera.pixel_size_um;
    for (int i = 0; i < periods->count; i++)
        if (periods->values[i] <= 2 * pixel_um * (1 + 1e-12))
            return OMT_FAIL(error, OMT_EINVAL,
                            "a period of %g um is %.3g pixels, and the camera needs more than 2; raise "
                            "pattern.period_um or lower camera.pixel_size_um",
                            periods->values[i], periods->values[i] / pixel_um);
    if (settings->camera.offset_adu >= UINT16_MAX)
        return OMT_FAIL(error, OMT_EINVAL, "the simulated camera has 16 bits; set camera.offset_adu below %d",
                        UINT16_MAX);
    return 0;
}

static int check_scene(const omt_simulate_settings *simulate, const omt_scene_kind *kind, omt_error *error)
{
    if (simulate->drift_um_per_s.count && simulate->drift_um_per_s.count != 2)
        return OMT_FAIL(error, OMT_EINVAL, "simulate.drift_um_per_s needs two values, x and y, but has %d",
                        simulate->drift_um_per_s.count);
    if (kind->detail && simulate->anisotropy > 0)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the %s scene has its own tensor; remove simulate.anisotropy or use the uniform scene",
            kind->name);
    if (kind->detail && simulate->transport != OMT_TRANSPORT_BROWNIAN)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the %s scene is Brownian; remove simulate.transport, or use the uniform scene with "
                        "simulate.engine = particles",
                        kind->name);
    if (simulate->transport == OMT_TRANSPORT_CONFINED && simulate->anisotropy > 0)
        return OMT_FAIL(error, OMT_EINVAL, "confined transport is isotropic; remove simulate.anisotropy");
    return 0;
}

static int check_field(const omt_settings *settings, const omt_scene_kind *kind, omt_error *error)
{
    const char *lack = NULL;
    if (settings->simulate.transport != OMT_TRANSPORT_BROWNIAN)
        lack = "has Brownian transport only; remove simulate.transport";
    else if (kind->detail && drifts(&settings->simulate))
        lack = "has a drift only in the uniform scene; remove simulate.drift_um_per_s";
    else if (!isnan(settings->tracer.density_per_um2))
        lack = "has no single tracers, so no noise from them; remove tracer.density_per_um2";
    else if (!isnan(settings->tracer.reference_density_per_um2))
        lack = "has no single tracers, so no noise from them; remove tracer.reference_density_per_um2";
    if (lack)
        return OMT_FAIL(error, OMT_EINVAL, "the field engine %s, or set simulate.engine = particles", lack);
    return 0;
}

int omt_defaults_check(const omt_settings *settings, const omt_scene_kind *kind, omt_error *error)
{
    if (!is_complete(settings))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the simulator's settings are incomplete; call omt_camera_complete_settings first");
    int err = omt_settings_check(settings, error);
    if (!err)
        err = check_optics(settings, error);
    if (!err)
        err = check_scene(&settings->simulate, kind, error);
    if (!err && settings->simulate.engine == OMT_ENGINE_FIELD)
        err = check_field(settings, kind, error);
    return err ? err : omt_faults_check(settings, error);
}
