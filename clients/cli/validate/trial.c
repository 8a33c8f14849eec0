/* The camera's frames go straight to the offline engine: first a reference, then the sample's sets. */
#include "trial.h"

#include <assert.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>

#include "../terminal.h"
#include "base/layout.h"
#include "pipeline/offline.h"
#include "sim/camera.h"

/* Bright enough that the tracers, not the photons, set the errors. */
static const char RIG[] = "camera.gain_e_per_adu=1 pattern.depth=0.9 simulate.electrons=2000 "
                          "simulate.reference_brightness=12 simulate.blur_um=0.05 camera.hot_pixels=keep";

typedef struct {
    omt_trial *trial;
    omt_camera *camera;
    omt_offline *offline;
} run;

double omt_recipe_diffusion(const omt_recipe *recipe)
{
    return recipe->omega * pow(recipe->period_px * OMT_VALIDATE_PIXEL_UM / (2 * M_PI), 2) /
           OMT_VALIDATE_TAU_S;
}

static int assign_all(omt_settings *settings, const char *assignments, omt_error *error)
{
    int err = 0;
    for (const char *next = assignments; !err && *(next += strspn(next, " ")); next += strcspn(next, " ")) {
        char one[OMT_MAX_TEXT];
        snprintf(one, sizeof one, "%.*s", (int)strcspn(next, " "), next);
        err = omt_settings_assign(settings, one, error);
    }
    return err;
}

static int make_settings(omt_settings *s, omt_validation *validation, const omt_recipe *recipe,
                         const char *further, omt_error *error)
{
    omt_settings_init(s);
    s->analysis.threads = validation->arguments->settings.analysis.threads;
    s->analysis.instruction_set = validation->arguments->settings.analysis.instruction_set;
    s->analysis.window_px = recipe->window_px;
    s->analysis.step_px = recipe->step_px;
    s->camera.pixel_size_um = OMT_VALIDATE_PIXEL_UM;
    s->tracer.tau_s = (omt_list){1, {OMT_VALIDATE_TAU_S}};
    s->pattern.period_um = (omt_list){1, {recipe->period_px * OMT_VALIDATE_PIXEL_UM}};
    s->simulate.seed = (int)(validation->next_seed++ % INT_MAX);
    s->simulate.width_px = recipe->width_px;
    s->simulate.height_px = recipe->height_px;
    s->simulate.diffusion_um2_per_s = omt_recipe_diffusion(recipe);
    if (recipe->tracers_per_window > 0) {
        s->simulate.engine = OMT_ENGINE_PARTICLES;
        s->tracer.density_per_um2 =
            recipe->tracers_per_window / (4 * M_PI * pow(recipe->window_px * OMT_VALIDATE_PIXEL_UM, 2));
    }
    if (assign_all(s, RIG, error) || assign_all(s, further, error))
        return OMT_EINVAL;
    return omt_camera_complete_settings(s, recipe->scene, error);
}

static int mislead(omt_settings *settings, const omt_arguments *arguments, omt_error *error)
{
    for (const omt_given *given = arguments->given; given < arguments->given + arguments->given_count;
         given++)
        if (!strcmp(given->option->name, "analyse-with") &&
            omt_settings_assign(settings, given->value, error))
            return OMT_EINVAL;
    return 0;
}

static int keep_result(void *user, const omt_result *result, omt_error *error)
{
    run *r = user;
    omt_result *copy = r->trial->results[r->trial->count] =
        omt_result_create(&result->grid, result->pixel_size_um);
    if (!copy)
        return OMT_FAIL_MEMORY(error);
    r->trial->count++;
    copy->set = result->set;
    json_t *summary = json_deep_copy(json_object_get(result->report, "summary"));
    if (json_object_set_new(copy->report, "summary", summary))
        return OMT_FAIL_MEMORY(error);
    for (const omt_map *map = result->maps; map < result->maps + result->map_count; map++) {
        float *values = omt_result_add(copy, map->unit, "%s", map->name);
        if (!values)
            return OMT_FAIL_MEMORY(error);
        memcpy(values, map->values, omt_grid_cells(&result->grid) * sizeof *values);
    }
    return omt_camera_add_truth(r->camera, copy, "_true", error);
}

static int play(const run *r, omt_role role, int64_t frames, const char *what, omt_error *error)
{
    omt_progress progress = {.what = what, .total = frames};
    int err = 0;
    for (int64_t number = 0; !err && number < frames; number++) {
        omt_frame frame = {0};
        err = omt_progress_update(&progress, number, error);
        if (!err)
            err = omt_camera_expose(r->camera, role, number, &frame, error);
        if (!err)
            err = omt_offline_push(r->offline, &frame, error);
        omt_frame_release(&frame);
    }
    omt_progress_end(&progress);
    return err ? err : omt_offline_finish(r->offline, error);
}

static int take_through_engine(omt_trial *trial, omt_settings *settings, const omt_arguments *arguments,
                               omt_error *error)
{
    run r = {.trial = trial};
    omt_memory memory = omt_memory_exponential(OMT_VALIDATE_TAU_S);
    int64_t set_size = omt_layout_set_size(&settings->pattern);
    char what[64];
    snprintf(what, sizeof what, "frames at Ω = %.3g", trial->recipe.omega);
    int err = omt_camera_create(&r.camera, settings, &memory, trial->recipe.scene, error);
    if (!err)
        err = mislead(settings, arguments, error);
    if (!err)
        err = omt_offline_create(&r.offline, settings, keep_result, &r, error);
    if (!err)
        err = play(&r, OMT_ROLE_REFERENCE, set_size, "reference frames", error);
    if (!err)
        err = play(&r, OMT_ROLE_SAMPLE, trial->recipe.sets * set_size, what, error);
    omt_offline_destroy(&r.offline);
    omt_camera_destroy(&r.camera);
    return err;
}

int omt_trial_run(omt_trial *trial, omt_validation *validation, const omt_recipe *recipe, omt_error *error,
                  const char *settings_format, ...)
{
    assert(recipe->sets <= OMT_TRIAL_MAX_SETS);
    *trial = (omt_trial){.recipe = *recipe};
    char further[2 * OMT_MAX_TEXT];
    va_list values;
    va_start(values, settings_format);
    vsnprintf(further, sizeof further, settings_format, values);
    va_end(values);
    omt_settings settings;
    int err = make_settings(&settings, validation, recipe, further, error);
    if (!err)
        err = take_through_engine(trial, &settings, validation->arguments, error);
    if (!err && trial->count != recipe->sets)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%d sets gave %d results; leave out any --analyse-with that combines or spoils them",
                        recipe->sets, trial->count);
    return err;
}

void omt_trial_clear(omt_trial *trial)
{
    while (trial->count)
        omt_result_destroy(&trial->results[--trial->count]);
}
