/* The settings that a simulation fills in. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/layout.h"
#include "camera.h"
#include "faults.h"
#include "refusals.h"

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

static void fill_pattern(omt_settings *settings, const omt_scene_kind *kind)
{
    omt_pattern_settings *pattern = &settings->pattern;
    fill_list(&pattern->period_um, rounded(12 * settings->camera.pixel_size_um));
    fill(&pattern->depth, 0.85);
    if (!pattern->phases && !pattern->phases_rad.count)
        pattern->phases = 3;
    if (pattern->angles_deg.count)
        return;
    int count =
        settings->simulate.anisotropy > 0 || omt_scene_drifts(&settings->simulate) ? 4 : kind->directions;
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
        fill(&settings->simulate.confined_size_um, settings->pattern.period_um.values[0] / (2 * M_PI));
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
    return err ? err : omt_simulation_check(settings, kind, error);
}
