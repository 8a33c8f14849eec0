/* The camera joins a stage, which gives the light, to the sensor, which counts it. */
#include "camera.h"

#include <inttypes.h>
#include <stdlib.h>

#include "pixel_flaws.h"
#include "refusals.h"
#include "sensor.h"
#include "stage.h"
#include "time_stamp.h"
#include "truth.h"

/* Flat frames have random numbers of their own, after those of the roles. */
static const omt_role FLAT_STREAM = OMT_ROLES;

struct omt_camera {
    omt_settings declared;
    omt_rig rigs[OMT_ROLES];
    omt_stage *stages[OMT_ROLES]; /* NULL for dark frames */
    float *even_row;              /* the light of a dark or flat frame */
    omt_stop stop;
};

int omt_camera_create(omt_camera **out, const omt_settings *settings, const omt_memory *memory,
                      const char *scene, omt_error *error)
{
    *out = NULL;
    const omt_scene_kind *kind;
    int err = omt_scene_find(&kind, scene, error);
    if (!err)
        err = omt_simulation_check(settings, kind, error);
    if (err)
        return err;
    omt_camera *camera = *out = calloc(1, sizeof *camera);
    if (!camera)
        return OMT_FAIL_MEMORY(error);
    camera->declared = *settings;
    camera->even_row = calloc(settings->simulate.width_px, sizeof *camera->even_row);
    err = camera->even_row ? 0 : OMT_FAIL_MEMORY(error);
    for (omt_role role = 0; !err && role < OMT_ROLES; role++) {
        err = omt_rig_init(&camera->rigs[role], settings, memory, scene, role, error);
        if (!err && role != OMT_ROLE_DARK)
            err = omt_stage_create(&camera->stages[role], &camera->rigs[role], error);
    }
    if (err)
        omt_camera_destroy(out);
    return err;
}

void omt_camera_destroy(omt_camera **camera)
{
    if (!*camera)
        return;
    for (omt_role role = 0; role < OMT_ROLES; role++)
        omt_stage_destroy(&(*camera)->stages[role]);
    free((*camera)->even_row);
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

omt_image omt_camera_format(const omt_camera *camera, omt_role role)
{
    const omt_settings *settings = &camera->rigs[role].settings;
    return (omt_image){settings->simulate.width_px, settings->simulate.height_px,
                       settings->faults.nan_pixel_share > 0 ? OMT_FLOAT32 : OMT_UINT16, NULL};
}

bool omt_camera_loses(const omt_camera *camera, omt_role role, int64_t number)
{
    int every = camera->rigs[role].settings.faults.lose_every;
    return every && (number + 1) % every == 0;
}

/* Makes a frame of the role's present light, with the random numbers of `stream`. */
static int read_out(omt_camera *camera, omt_role role, omt_role stream, int64_t number, omt_frame *frame,
                    omt_error *error)
{
    const omt_rig *rig = &camera->rigs[role];
    const omt_settings *settings = &rig->settings;
    omt_image format = omt_camera_format(camera, role);
    void *pixels = omt_frame_allocate(frame, format.width, format.height, format.type);
    if (!pixels)
        return OMT_FAIL_MEMORY(error);
    frame->info = describe(&camera->declared, role, number);
    omt_random random = {settings->simulate.seed, stream, number};
    for (int y = 0; y < format.height; y++) {
        const float *light = camera->stages[role] ? omt_stage_row(camera->stages[role], y) : camera->even_row;
        void *row = (char *)pixels + (size_t)y * format.width * omt_pixel_bytes(format.type);
        if (omt_flaws_exist(rig))
            omt_sensor_read_flawed_row(rig, &random, y, light, format.type, row);
        else
            omt_sensor_read_row(&settings->camera, &random, y, format.width, settings->simulate.electrons,
                                light, row);
    }
    if (settings->faults.time_stamp)
        omt_stamp_burn(frame, pixels, omt_sensor_full_adu(&settings->camera));
    return 0;
}

/* A role without a stage is lit evenly, at `level`. */
static int make_light(omt_camera *camera, omt_role role, int64_t number, float level, omt_error *error)
{
    if (number < 0)
        return OMT_FAIL(error, OMT_EINVAL, "there is no frame %" PRId64 "; count from 0", number);
    if (camera->stages[role])
        return omt_stage_light(camera->stages[role], number, camera->stop, error);
    for (int x = 0; x < camera->declared.simulate.width_px; x++)
        camera->even_row[x] = level;
    return 0;
}

int omt_camera_expose(omt_camera *camera, omt_role role, int64_t number, omt_frame *frame, omt_error *error)
{
    *frame = (omt_frame){0};
    int err = make_light(camera, role, number, 0, error);
    return err ? err : read_out(camera, role, role, number, frame, error);
}

int omt_camera_expose_flat(omt_camera *camera, int64_t number, omt_frame *frame, omt_error *error)
{
    *frame = (omt_frame){0};
    int err = make_light(camera, OMT_ROLE_DARK, number, 1, error);
    if (!err)
        err = read_out(camera, OMT_ROLE_DARK, FLAT_STREAM, number, frame, error);
    frame->info.role = OMT_ROLE_SAMPLE;
    frame->info.q_rad_per_um[0] = frame->info.q_rad_per_um[1] = frame->info.phase_rad = NAN;
    return err;
}

int omt_camera_add_truth(const omt_camera *camera, omt_result *result, const char *suffix, omt_error *error)
{
    return omt_truth_add(&camera->rigs[OMT_ROLE_SAMPLE], result, suffix, error);
}
