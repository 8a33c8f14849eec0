#include "service.h"

#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "control.h"
#include "log.h"
#include "publisher.h"
#include "socket.h"
#include "source.h"

enum { READ_TIMEOUT_MS = 50, STOP_SIGNALS = 2 };

typedef struct {
    const omt_settings *settings;
    const char *scene;
    double started_s;
    uv_loop_t loop;
    void *context;
    omt_engine *engine;
    omt_source source;
    omt_publisher *publisher;
    omt_control *control;

    uv_signal_t signals[STOP_SIGNALS];
    uv_thread_t intake;
    atomic_bool stopping;
    uv_async_t drained;
} service;

static void on_result(void *user, omt_result *result)
{
    service *s = user;
    if (s->source.ops->annotate)
        s->source.ops->annotate(s->source.state, result);
    omt_publisher_post_result(s->publisher, result);
}

static void on_event(void *user, const json_t *event)
{
    omt_publisher_post_event(((service *)user)->publisher, event);
}

static json_t *describe(void *user)
{
    service *s = user;
    const omt_method *method = omt_engine_method(s->engine);
    json_t *status =
        json_pack("{s:i, s:s, s:f, s:s, s:s?, s:s, s:o, s:O}", "version", 1, "program", "omtd " OMT_VERSION,
                  "uptime_s", omt_clock_steady_s() - s->started_s, "source",
                  s->scene ? "simulated" : "network", "scene", s->scene, "kernels", method->kernels.name,
                  "latest", omt_publisher_describe_latest(s->publisher), "settings", method->description);
    json_object_set_new(status, "maps_withheld", json_integer(omt_publisher_count_withheld(s->publisher)));
    json_object_update_new(status, omt_engine_status(s->engine));
    return status;
}

/* The one thread that feeds the engine. While the engine is behind it waits, and so, in turn, do the senders.
 */
static void take_frames(void *user)
{
    service *s = user;
    while (!atomic_load(&s->stopping)) {
        omt_frame frame;
        omt_error error;
        int status = s->source.ops->read(s->source.state, &frame, READ_TIMEOUT_MS, &error);
        if (!status)
            omt_engine_push(s->engine, &frame);
        else if (status != OMT_SOURCE_NOTHING)
            omt_engine_reject(s->engine, &error);
        omt_engine_idle(s->engine);
    }
    omt_engine_flush(s->engine);
    uv_async_send(&s->drained);
}

static void on_stop_signal(uv_signal_t *handle, int number)
{
    service *s = handle->data;
    if (!atomic_exchange(&s->stopping, true))
        omt_log("stopping on SIG%s", sigabbrev_np(number));
}

static void leave_loop(service *s)
{
    if (s->control)
        omt_control_close(s->control);
    if (s->publisher)
        omt_publisher_close(s->publisher);
    for (int i = 0; i < STOP_SIGNALS; i++)
        uv_unref((uv_handle_t *)&s->signals[i]);
    uv_unref((uv_handle_t *)&s->drained);
}

static void on_drained(uv_async_t *async)
{
    service *s = async->data;
    uv_thread_join(&s->intake);
    leave_loop(s);
}

static int find_state_dir(const omt_settings *settings, char *path, omt_error *error)
{
    const char *managed = getenv("STATE_DIRECTORY"), *state_home = getenv("XDG_STATE_HOME"),
               *home = getenv("HOME");
    if (settings->storage.state_dir[0])
        snprintf(path, OMT_MAX_TEXT, "%s", settings->storage.state_dir);
    else if (managed && *managed)
        snprintf(path, OMT_MAX_TEXT, "%s", managed);
    else if (state_home && *state_home)
        snprintf(path, OMT_MAX_TEXT, "%s/omt", state_home);
    else if (home && *home)
        snprintf(path, OMT_MAX_TEXT, "%s/.local/state/omt", home);
    else
        return OMT_FAIL(error, OMT_EINVAL,
                        "there is no home folder to keep references in; set storage.state_dir");
    return 0;
}

static void log_start(service *s, const char *state_dir)
{
    json_t *list = omt_library_list(omt_engine_library(s->engine)), *item;
    const char *name;
    size_t i;
    if (state_dir)
        omt_log("%zu references in %s", json_array_size(json_object_get(list, "references")), state_dir);
    json_object_foreach (json_object_get(list, "unreadable"), name, item)
        omt_log("warning: reference '%s' is left out: %s", name, json_string_value(item));
    json_array_foreach (omt_engine_method(s->engine)->warnings, i, item)
        omt_log("warning: %s", json_string_value(json_object_get(item, "message")));
    json_decref(list);
}

/* A simulated reference must never serve a real sample, so a simulation keeps its references in memory. */
static int start_engine(service *s, omt_error *error)
{
    if (s->settings->analysis.combine_sets == OMT_COMBINE_ALL)
        return OMT_FAIL(error, OMT_EINVAL,
                        "analysis.combine_sets = all would never give a live result; give a number");
    char path[OMT_MAX_TEXT];
    const char *state_dir = s->scene ? NULL : path;
    int err = state_dir ? find_state_dir(s->settings, path, error) : 0;
    if (!err)
        err =
            omt_engine_create(&s->engine, s->settings, state_dir, &(omt_sink){on_result, on_event, s}, error);
    if (!err)
        log_start(s, state_dir);
    return err;
}

static int start(service *s, omt_error *error)
{
    const omt_network_settings *network = &s->settings->network;
    int err = start_engine(s, error);
    if (!err)
        err = s->scene ? omt_source_open_simulated(&s->source, s->settings, s->scene, &s->stopping, error)
                       : omt_source_open_network(&s->source, s->context, s->settings, error);
    if (!err)
        err = omt_publisher_open(&s->publisher, &s->loop, s->context, network->maps, describe, s, error);
    if (!err)
        err = omt_control_open(&s->control, &s->loop, s->context, network->control, s->engine, describe, s,
                               error);
    if (!err && uv_thread_create(&s->intake, take_frames, s))
        err = OMT_FAIL(error, OMT_ENOMEM, "cannot start a thread");
    if (!err)
        omt_log("ready, with the %s kernels", omt_engine_method(s->engine)->kernels.name);
    return err;
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

int omt_service_run(const omt_settings *settings, const char *scene, omt_error *error)
{
    service s = {.settings = settings, .scene = scene, .started_s = omt_clock_steady_s()};
    if (uv_loop_init(&s.loop) || !(s.context = zmq_ctx_new()))
        return OMT_FAIL(error, OMT_EIO, "cannot start the event loop; are there too many open files?");
    for (int i = 0; i < STOP_SIGNALS; i++) {
        uv_signal_init(&s.loop, &s.signals[i]);
        s.signals[i].data = &s;
        uv_signal_start(&s.signals[i], on_stop_signal, i ? SIGINT : SIGTERM);
    }
    uv_async_init(&s.loop, &s.drained, on_drained);
    s.drained.data = &s;
    int err = start(&s, error);
    if (err)
        leave_loop(&s);
    uv_run(&s.loop, UV_RUN_DEFAULT);

    omt_control_destroy(&s.control);
    omt_engine_destroy(&s.engine);
    if (s.source.ops)
        s.source.ops->close(s.source.state);
    while (zmq_ctx_term(s.context) && errno == EINTR)
        continue;
    omt_publisher_destroy(&s.publisher);
    uv_walk(&s.loop, close_handle, NULL);
    uv_run(&s.loop, UV_RUN_DEFAULT);
    uv_loop_close(&s.loop);
    return err;
}
