/* Turns the declared settings into the instrument that one role's frames really come from. */
#include "rig.h"

#include <gsl/gsl_statistics_double.h>

#include "faults.h"

static void aim_camera(omt_rig *rig)
{
    omt_settings *settings = &rig->settings;
    const omt_faults_settings *faults = &settings->faults;
    int *size_px[2] = {&settings->simulate.width_px, &settings->simulate.height_px};
    rig->binning = faults->reference_binning;
    for (int axis = 0; axis < 2; axis++) {
        rig->sensor_px[axis] = *size_px[axis];
        if (faults->reference_size_px.count)
            *size_px[axis] = (int)faults->reference_size_px.values[axis];
        if (faults->reference_origin_px.count)
            rig->origin_px[axis] = (int)faults->reference_origin_px.values[axis];
        *size_px[axis] /= rig->binning;
    }
    settings->camera.pixel_size_um *= faults->reference_pixel_factor * rig->binning;
}

static void distort_pattern(omt_pattern_settings *pattern, const omt_faults_settings *faults)
{
    for (int i = 0; i < pattern->period_um.count; i++)
        pattern->period_um.values[i] *= faults->period_factor;
    pattern->depth *= faults->reference_contrast_factor;
    if (faults->swap_order)
        pattern->order =
            pattern->order == OMT_ORDER_PHASE_FASTEST ? OMT_ORDER_DIRECTION_FASTEST : OMT_ORDER_PHASE_FASTEST;
}

/* Tracers that stand still and have settled emit just what they see, as if they had no memory. */
static void mount_film(omt_rig *rig)
{
    omt_settings *settings = &rig->settings;
    rig->memory = (omt_memory){.tau_s = rig->memory.tau_s, .prompt_share = 1};
    settings->tracer.density_per_um2 = settings->tracer.reference_density_per_um2;
    settings->simulate.transport = OMT_TRANSPORT_BROWNIAN;
    settings->simulate.diffusion_um2_per_s = 0;
    settings->simulate.drift_um_per_s.count = 0;
    settings->simulate.electrons *= settings->simulate.reference_brightness;
    settings->pattern.settle_s = 0;
}

int omt_rig_init(omt_rig *rig, const omt_settings *settings, const omt_memory *memory, const char *scene,
                 omt_role role, omt_error *error)
{
    const omt_scene_kind *kind;
    int err = omt_scene_find(&kind, role == OMT_ROLE_SAMPLE ? scene : "uniform", error);
    if (err)
        return err;
    *rig = (omt_rig){.settings = *settings, .memory = *memory, .role = role};
    omt_settings *own = &rig->settings;
    own->faults = omt_faults_resolve(&settings->faults, role);
    aim_camera(rig);
    if (role == OMT_ROLE_REFERENCE)
        mount_film(rig);
    /* The scene's default D follows from the declared period, so that no fault changes the truth. */
    rig->scene = omt_scene_make(kind, own, &rig->memory);
    distort_pattern(&own->pattern, &own->faults);
    const omt_list *periods = &own->pattern.period_um;
    gsl_stats_minmax(&rig->shortest_period_um, &rig->longest_period_um, periods->values, 1, periods->count);
    for (int axis = 0; axis < own->simulate.drift_um_per_s.count; axis++)
        rig->drift_um_per_s[axis] = own->simulate.drift_um_per_s.values[axis];
    return 0;
}

static double phase_error_rad(const omt_rig *rig, int index)
{
    const omt_pattern_settings *pattern = &rig->settings.pattern;
    const omt_list *errors = &rig->settings.faults.phase_errors_rad;
    if (!errors->count)
        return 0;
    bool phase_fastest = pattern->order == OMT_ORDER_PHASE_FASTEST;
    int step = phase_fastest ? index % errors->count : index / omt_layout_wavevectors(pattern);
    return errors->values[step];
}

omt_layout_slot omt_rig_slot(const omt_rig *rig, int64_t set, int index)
{
    const omt_settings *settings = &rig->settings;
    const omt_faults_settings *faults = &settings->faults;
    int set_size = omt_layout_set_size(&settings->pattern), shown = (index + faults->start_frame) % set_size;
    double time_s = (double)(set * set_size + index) / settings->simulate.rate_fps;
    omt_layout_slot slot = omt_layout_slot_at(&settings->pattern, shown);
    slot.phase_rad = slot.phase_rad * faults->phase_step_factor + phase_error_rad(rig, shown) +
                     faults->pattern_shift_rad + faults->pattern_drift_rad_per_s * time_s;
    for (int axis = 0; axis < 2; axis++)
        slot.phase_rad += slot.q_rad_per_um[axis] * omt_rig_sensor_px(rig, axis, 0) *
                          settings->camera.pixel_size_um / rig->binning;
    return slot;
}
