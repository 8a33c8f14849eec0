/* The camera joins an engine, which gives the light, to the sensor, which counts it. */
#include "camera.h"

#include <inttypes.h>
#include <stdlib.h>

#include "defaults.h"
#include "field.h"
#include "particles.h"
#include "sensor.h"
#include "truth.h"

struct omt_camera {
    omt_rig rig;
    omt_field *field; /* one of the two engines is NULL */
    omt_particles *particles;
    float *darkness; /* a row without light */
    omt_stop stop;
};

static int start_engine(omt_camera *camera, omt_error *error)
{
    if (camera->rig.settings.simulate.engine == OMT_ENGINE_PARTICLES)
        return omt_particles_create(&camera->particles, &camera->rig, error);
    return omt_field_create(&camera->field, &camera->rig, error);
}

int omt_camera_create(omt_camera **out, const omt_settings *settings, const omt_memory *memory,
                      const char *scene, omt_error *error)
{
    *out = NULL;
    const omt_scene_kind *kind;
    int err = omt_scene_find(&kind, scene, error);
    if (!err)
        err = omt_defaults_check(settings, kind, error);
    if (err)
        return err;
    omt_camera *camera = *out = calloc(1, sizeof *camera);
    if (!camera)
        return OMT_FAIL_MEMORY(error);
    camera->rig.settings = *settings;
    camera->rig.memory = *memory;
    camera->rig.scene = omt_scene_make(kind, settings, memory);
    for (int axis = 0; axis < settings->simulate.drift_um_per_s.count; axis++)
        camera->rig.drift_um_per_s[axis] = settings->simulate.drift_um_per_s.values[axis];
    camera->darkness = calloc(settings->simulate.width_px, sizeof *camera->darkness);
    err = camera->darkness ? start_engine(camera, error) : OMT_FAIL_MEMORY(error);
    if (err)
        omt_camera_destroy(out);
    return err;
}

void omt_camera_destroy(omt_camera **camera)
{
    if (!*camera)
        return;
    omt_field_destroy(&(*camera)->field);
    omt_particles_destroy(&(*camera)->particles);
    free((*camera)->darkness);
    free(*camera);
    *camera = NULL;
}

void omt_camera_set_stop(omt_camera *camera, omt_stop stop)
{
    camera->stop = stop;
}

static omt_frame_info describe(const omt_settings *settings, omt_role role, int64_t number)
{
    omt_frame_info info = omt_frame_info_unstated();
    info.role = role;
    info.frame = number;
    info.set_size = omt_layout_set_size(&settings->pattern);
    info.set = number / info.set_size;
    info.set_index = number % info.set_size;
    omt_layout_slot slot = omt_layout_slot_at(&settings->pattern, (int)info.set_index);
    info.q_rad_per_um[0] = slot.q_rad_per_um[0];
    info.q_rad_per_um[1] = slot.q_rad_per_um[1];
    info.phase_rad = slot.phase_rad;
    info.pixel_size_um = settings->camera.pixel_size_um;
    info.exposure_s = settings->camera.exposure_s;
    info.time_s = (double)number / settings->simulate.rate_fps;
    return info;
}

static int make_light(omt_camera *camera, const omt_frame_info *info, omt_error *error)
{
    if (info->role == OMT_ROLE_DARK)
        return 0;
    if (camera->particles)
        return omt_particles_light(camera->particles, info->role, info->set, (int)info->set_index,
                                   camera->stop, error);
    return omt_field_light(camera->field, info->role, info->set, (int)info->set_index, error);
}

static const float *light_row(omt_camera *camera, omt_role role, int y)
{
    if (role == OMT_ROLE_DARK)
        return camera->darkness;
    return camera->particles ? omt_particles_row(camera->particles, y) : omt_field_row(camera->field, y);
}

int omt_camera_expose(omt_camera *camera, omt_role role, int64_t number, omt_frame *frame, omt_error *error)
{
    const omt_settings *settings = &camera->rig.settings;
    const omt_simulate_settings *simulate = &settings->simulate;
    *frame = (omt_frame){0};
    if (number < 0)
        return OMT_FAIL(error, OMT_EINVAL, "there is no frame %" PRId64 "; count from 0", number);
    omt_frame_info info = describe(settings, role, number);
    int err = make_light(camera, &info, error);
    if (err)
        return err;
    uint16_t *pixels = omt_frame_allocate(frame, simulate->width_px, simulate->height_px, OMT_UINT16);
    if (!pixels)
        return OMT_FAIL_MEMORY(error);
    frame->info = info;
    omt_random random = {simulate->seed, role, number};
    double electrons =
        simulate->electrons * (role == OMT_ROLE_REFERENCE ? simulate->reference_brightness : 1);
    for (int y = 0; y < simulate->height_px; y++)
        omt_sensor_read_row(&settings->camera, &random, y, simulate->width_px, electrons,
                            light_row(camera, role, y), pixels + (size_t)y * simulate->width_px);
    return 0;
}

int omt_camera_add_truth(const omt_camera *camera, omt_result *result, const char *suffix, omt_error *error)
{
    return omt_truth_add(&camera->rig, result, suffix, error);
}
