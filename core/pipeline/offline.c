#include "offline.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/layout.h"

struct omt_offline {
    omt_engine *engine;
    int (*take)(void *user, const omt_result *result, omt_error *error);
    void *user;
    double reference_pixel_size_um; /* as its file states it */

    pthread_mutex_t lock;
    json_t *warnings;
    int64_t made; /* results or references, since the last finish */
    bool refused;
    int failure;
    omt_error cause; /* of the failure; until then, of the first set that was refused, or else lost */
};

static void on_result(void *user, omt_result *result)
{
    omt_offline *offline = user;
    omt_error error;
    int err = offline->take(offline->user, result, &error);
    pthread_mutex_lock(&offline->lock);
    omt_warnings_merge(offline->warnings, json_object_get(result->report, "warnings"));
    offline->made++;
    if (err && !offline->failure) {
        offline->failure = err;
        offline->cause = error;
    }
    pthread_mutex_unlock(&offline->lock);
    omt_result_destroy(&result);
}

static void on_event(void *user, const json_t *event)
{
    omt_offline *offline = user;
    const char *type = omt_json_get_text(event, "type"), *message = omt_json_get_text(event, "message");
    bool fatal = !strcmp(type, "no_reference") || !strcmp(type, "reference_refused");
    pthread_mutex_lock(&offline->lock);
    if (!strcmp(type, "reference_stored")) {
        offline->made++;
    } else if (!offline->failure) {
        bool first_refusal = !strcmp(type, "set_refused") && !offline->refused;
        offline->refused |= first_refusal;
        if (fatal || first_refusal || !offline->cause.text[0])
            omt_error_set(&offline->cause, "%s", message);
        offline->failure = fatal ? OMT_EINVAL : 0;
        omt_warn(offline->warnings, type, "%s.", message);
    }
    pthread_mutex_unlock(&offline->lock);
}

int omt_offline_create(omt_offline **out, const omt_settings *settings,
                       int (*take)(void *user, const omt_result *result, omt_error *error), void *user,
                       omt_error *error)
{
    omt_offline *offline = *out = calloc(1, sizeof *offline);
    if (!offline)
        return OMT_FAIL_MEMORY(error);
    *offline =
        (omt_offline){.take = take, .user = user, .reference_pixel_size_um = NAN, .warnings = json_array()};
    pthread_mutex_init(&offline->lock, NULL);
    omt_settings patient = *settings;
    patient.network.when_behind = OMT_BEHIND_WAIT;
    int err = omt_engine_create(&offline->engine, &patient, NULL,
                                &(omt_sink){.result = on_result, .event = on_event, .user = offline}, error);
    if (err)
        omt_offline_destroy(out);
    return err;
}

void omt_offline_destroy(omt_offline **offline)
{
    if (!*offline)
        return;
    omt_engine_destroy(&(*offline)->engine);
    json_decref((*offline)->warnings);
    pthread_mutex_destroy(&(*offline)->lock);
    free(*offline);
    *offline = NULL;
}

int omt_offline_push(omt_offline *offline, omt_frame *frame, omt_error *error)
{
    omt_engine_push(offline->engine, frame);
    pthread_mutex_lock(&offline->lock);
    int err = offline->failure;
    if (err)
        *error = offline->cause;
    pthread_mutex_unlock(&offline->lock);
    return err;
}

int omt_offline_finish(omt_offline *offline, omt_error *error)
{
    omt_engine_flush(offline->engine);
    int err = offline->failure ? offline->failure : offline->made ? 0 : OMT_EINVAL;
    if (err)
        *error = offline->cause;
    offline->made = 0;
    offline->cause.text[0] = 0;
    return err;
}

static int check_recording(omt_offline *offline, const omt_stack_info *info, omt_role role, omt_error *error)
{
    const omt_settings *settings = &omt_engine_method(offline->engine)->settings;
    int64_t frames = info->frames - (role == OMT_ROLE_SAMPLE ? settings->pattern.first_frame : 0);
    int size = omt_layout_set_size(&settings->pattern);
    if (frames < size)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the %s has %lld frames, but one set needs %d (%d wavevectors of %d phases); check "
                        "the [pattern] settings",
                        omt_role_name(role), (long long)(frames < 0 ? 0 : frames), size,
                        omt_layout_wavevectors(&settings->pattern), omt_layout_phases(&settings->pattern));
    if (frames % size)
        omt_warn(offline->warnings, "incomplete_set",
                 "The %s's last %d frames do not make a set of %d, and are left out.", omt_role_name(role),
                 (int)(frames % size), size);
    if (isnan(settings->camera.pixel_size_um) && isnan(info->pixel_size_um))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the %s's file gives no pixel size, and D scales with its square; set camera.pixel_size_um",
            omt_role_name(role));
    double reference_um = offline->reference_pixel_size_um;
    if (role == OMT_ROLE_REFERENCE)
        offline->reference_pixel_size_um = info->pixel_size_um;
    else if (!isnan(reference_um + info->pixel_size_um) &&
             !omt_pixel_sizes_agree(reference_um, info->pixel_size_um))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the sample's file gives a pixel size of %g um, and the reference's %g um; take both "
                        "with the same objective and binning",
                        info->pixel_size_um, reference_um);
    return 0;
}

static int take_frame(void *user, omt_frame *frame, omt_error *error)
{
    return omt_offline_push(user, frame, error);
}

static int end_playing(omt_offline *offline, int err, omt_error *error)
{
    if (!err)
        return omt_offline_finish(offline, error);
    omt_engine_flush(offline->engine);
    return err;
}

int omt_offline_play(omt_offline *offline, omt_stack *stack, omt_role role, omt_follower follower,
                     omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    omt_warnings_merge(offline->warnings, info->warnings);
    omt_feed feed = {.role = role,
                     .reference_name = "reference",
                     .take = take_frame,
                     .user = offline,
                     .follower = follower,
                     .first_frame = omt_engine_method(offline->engine)->settings.pattern.first_frame};
    int err = check_recording(offline, info, role, error);
    if (!err)
        err = omt_feed_play(&feed, stack, error);
    return end_playing(offline, err, error);
}

int omt_offline_adopt(omt_offline *offline, omt_standards *standards, omt_error *error)
{
    omt_library *library = omt_engine_library(offline->engine);
    int err = omt_library_set_dark(library, &standards->dark, error);
    if (err || !standards->reference)
        return err;
    char name[sizeof standards->reference->name];
    memcpy(name, standards->reference->name, sizeof name);
    json_t *description = NULL;
    err = omt_library_add(library, &standards->reference, name, &description, error);
    json_decref(description);
    return err;
}

static void settle(void *offline)
{
    omt_engine_settle(((omt_offline *)offline)->engine);
}

int omt_offline_play_tape(omt_offline *offline, const omt_tape *tape, const omt_tape_setup *setup,
                          omt_follower follower, omt_error *error)
{
    omt_warnings_merge(offline->warnings, omt_tape_get_info(tape)->warnings);
    omt_feed feed = {.take = take_frame, .pause = settle, .user = offline, .follower = follower};
    return end_playing(offline, omt_tape_play(tape, setup, &feed, error), error);
}

json_t *omt_offline_warnings(omt_offline *offline)
{
    return offline->warnings;
}

json_t *omt_offline_status(omt_offline *offline)
{
    return omt_engine_status(offline->engine);
}
