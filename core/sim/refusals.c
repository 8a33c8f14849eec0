#include "refusals.h"

#include <math.h>
#include <stdint.h>

#include "faults.h"

static bool is_complete(const omt_settings *settings)
{
    const omt_camera_settings *camera = &settings->camera;
    double sum = camera->pixel_size_um + camera->offset_adu + camera->gain_e_per_adu + camera->read_noise_e +
                 camera->exposure_s + settings->pattern.depth;
    if (settings->simulate.engine == OMT_ENGINE_PARTICLES)
        sum += settings->pattern.settle_s + settings->tracer.density_per_um2;
    if (settings->simulate.engine == OMT_ENGINE_PARTICLES &&
        settings->simulate.transport == OMT_TRANSPORT_CONFINED)
        sum += settings->simulate.confined_size_um;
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
    else if (kind->detail && omt_scene_drifts(&settings->simulate))
        lack = "has a drift only in the uniform scene; remove simulate.drift_um_per_s";
    else if (!isnan(settings->tracer.density_per_um2))
        lack = "has no single tracers, so no noise from them; remove tracer.density_per_um2";
    else if (!isnan(settings->tracer.reference_density_per_um2))
        lack = "has no single tracers, so no noise from them; remove tracer.reference_density_per_um2";
    if (lack)
        return OMT_FAIL(error, OMT_EINVAL, "the field engine %s, or set simulate.engine = particles", lack);
    return 0;
}

int omt_simulation_check(const omt_settings *settings, const omt_scene_kind *kind, omt_error *error)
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
