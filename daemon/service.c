#include "service.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/clock.h"
#include "control.h"
#include "log.h"
#include "publisher.h"
#include "watchdog.h"
#include "web/dashboard.h"

static const int SIGNALS[] = {SIGTERM, SIGINT, SIGHUP};
enum { SIGNAL_COUNT = sizeof SIGNALS / sizeof *SIGNALS };

typedef struct {
    double started_s;
    uv_loop_t loop;
    omt_event_log log;
    omt_network *network;
    omt_engine *engine;
    omt_recorder *recorder;
    omt_intake *intake;
    omt_publisher *publisher;
    omt_desk desk;
    omt_control *control;
    omt_dashboard *dashboard;
    omt_watchdog watchdog;

    uv_signal_t signals[SIGNAL_COUNT];
    uv_async_t drained; /* the intake thread has delivered all, and ended */
    uv_work_t reload;
    int reloads_wanted; /* counting the one under way */
    bool stopping;
} service;

/* From the engine's threads. */

static void on_result(void *user, omt_result *result)
{
    service *s = user;
    omt_intake_annotate(s->intake, result);
    omt_publisher_post_result(s->publisher, result);
    omt_dashboard_post_result(s->dashboard, result);
    omt_recorder_add_result(s->recorder, result);
    omt_result_destroy(&result);
}

static void on_event(void *user, const json_t *event)
{
    service *s = user;
    omt_log_event(&s->log, event);
    omt_publisher_post_event(s->publisher, event);
    omt_dashboard_post_event(s->dashboard, event);
}

static void on_clip(void *user, omt_clip *clip)
{
    omt_recorder_add_clip(((service *)user)->recorder, clip);
}

/* From the intake thread. */

static void log_warnings(const omt_method *method)
{
    json_t *warning;
    size_t i;
    json_array_foreach (method->warnings, i, warning)
        omt_log_warning("%s", omt_json_get_text(warning, "message"));
}

static void on_method(void *user, const omt_method *method)
{
    service *s = user;
    log_warnings(method);
    omt_recorder_set_method(s->recorder, method);
    omt_dashboard_set_method(s->dashboard, method);
}

static void on_frame(void *user, omt_frame *frame)
{
    omt_dashboard_offer_frame(((service *)user)->dashboard, frame);
}

static void on_turn(void *user)
{
    omt_recorder_attend(((service *)user)->recorder);
}

static void on_intake_ended(void *user)
{
    service *s = user;
    omt_recorder_finish(s->recorder);
    uv_async_send(&s->drained);
}

/* On the loop, but for the reload itself. */

static json_t *describe(void *user)
{
    service *s = user;
    json_t *status = json_pack(
        "{s:i, s:s, s:f, s:f, s:o, s:s?}", "version", 1, "program", "omtd " OMT_VERSION, "uptime_s",
        omt_clock_steady_s() - s->started_s, "stalled_s", omt_intake_stalled_s(s->intake), "recording",
        omt_recorder_describe(s->recorder), "dashboard", omt_dashboard_url(s->dashboard));
    json_object_set_new(status, "clients",
                        json_pack("{s:i, s:i, s:i}", "frames",
                                  omt_network_count_peers(s->network, OMT_DOOR_FRAMES), "maps",
                                  omt_network_count_peers(s->network, OMT_DOOR_MAPS), "control",
                                  omt_network_count_peers(s->network, OMT_DOOR_CONTROL)));
    json_object_update_new(status, omt_intake_describe(s->intake));
    json_object_update_new(status, omt_publisher_describe(s->publisher));
    json_object_update_new(status, omt_engine_status(s->engine));
    return status;
}

static void reload_on_pool(uv_work_t *work)
{
    service *s = work->data;
    omt_error announced; /* as an event, by the intake */
    omt_intake_change(s->intake, &(omt_change){.reload = true}, &announced);
}

static void on_reloaded(uv_work_t *work, int status)
{
    (void)status;
    service *s = work->data;
    if (--s->reloads_wanted)
        uv_queue_work(&s->loop, work, reload_on_pool, on_reloaded);
    else if (!s->stopping)
        sd_notify(0, "READY=1");
}

static void on_signal(uv_signal_t *handle, int number)
{
    service *s = handle->data;
    if (s->stopping || !s->intake)
        return;
    if (number != SIGHUP) {
        s->stopping = true;
        omt_intake_stop(s->intake);
        omt_log("stopping on SIG%s", sigabbrev_np(number));
        sd_notify(0, "STOPPING=1");
    } else if (s->reloads_wanted) {
        s->reloads_wanted = 2;
    } else {
        s->reloads_wanted = 1;
        sd_notify(0, "RELOADING=1");
        uv_queue_work(&s->loop, &s->reload, reload_on_pool, on_reloaded);
    }
}

static void leave_loop(service *s)
{
    omt_dashboard_close(s->dashboard);
    if (s->control)
        omt_control_close(s->control);
    if (s->publisher)
        omt_publisher_close(s->publisher);
    uv_unref((uv_handle_t *)&s->drained);
}

static void on_drained(uv_async_t *async)
{
    leave_loop(async->data);
}

static void log_references(service *s, const char *state_dir)
{
    json_t *list = omt_library_list(omt_engine_library(s->engine)), *cause;
    const char *name;
    omt_log("%zu references in %s", json_array_size(json_object_get(list, "references")), state_dir);
    json_object_foreach (json_object_get(list, "unreadable"), name, cause)
        omt_log_warning("reference '%s' is left out: %s", name, json_string_value(cause));
    json_decref(list);
}

/* A simulated reference must never serve a real sample, so a simulation keeps its references in memory. */
static int open_engine(service *s, const omt_plan *plan, omt_error *error)
{
    char path[OMT_MAX_TEXT];
    const char *state_dir = omt_plan_find_state_dir(plan, path, error) ? NULL : path;
    bool simulated = plan->scene[0];
    if (!state_dir && !simulated)
        return OMT_EINVAL;
    int err = omt_engine_create(
        &s->engine, &plan->settings, simulated ? NULL : state_dir,
        &(omt_sink){.result = on_result, .event = on_event, .clip = on_clip, .user = s}, error);
    if (!err && !simulated)
        log_references(s, state_dir);
    return err ? err : omt_recorder_open(&s->recorder, s->engine, state_dir, error);
}

static int open_parts(service *s, const omt_plan *plan, omt_error *error)
{
    const omt_settings *settings = &plan->settings;
    int err = omt_network_open(&s->network, settings, error);
    if (!err)
        err = omt_dashboard_check(settings, error);
    if (!err)
        err = open_engine(s, plan, error);
    if (!err)
        err = omt_intake_open(&s->intake, plan, s->network, s->engine, error);
    s->desk = (omt_desk){.loop = &s->loop,
                         .engine = s->engine,
                         .intake = s->intake,
                         .recorder = s->recorder,
                         .describe = describe,
                         .user = s};
    if (!err)
        err = omt_publisher_open(&s->publisher, &s->loop, s->network, describe, s, error);
    if (!err)
        err = omt_control_open(&s->control, s->network, &s->desk, error);
    if (!err)
        err = omt_dashboard_open(&s->dashboard, &s->loop, settings, &s->desk, error);
    return err;
}

static int start(service *s, const omt_plan *plan, omt_error *error)
{
    int err = open_parts(s, plan, error);
    if (err)
        return err;
    const char *instructions =
        omt_engine_method(s->engine)->kernels.name; /* before the intake owns the method */
    omt_intake_listener listener = {
        .method = on_method, .frame = on_frame, .turn = on_turn, .ended = on_intake_ended, .user = s};
    err = omt_intake_start(s->intake, &listener, error);
    if (err)
        return err;
    omt_watchdog_start(&s->watchdog, &s->loop, s->intake);
    omt_log("ready, with %s instructions", instructions);
    sd_notify(0, "READY=1");
    return 0;
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

static void destroy(service *s)
{
    omt_dashboard_destroy(&s->dashboard);
    omt_control_destroy(&s->control);
    omt_intake_destroy(&s->intake);
    omt_recorder_destroy(&s->recorder);
    omt_engine_destroy(&s->engine);
    omt_network_close(&s->network);
    omt_publisher_destroy(&s->publisher);
    uv_walk(&s->loop, close_handle, NULL);
    uv_run(&s->loop, UV_RUN_DEFAULT);
    uv_loop_close(&s->loop);
}

int omt_service_run(const omt_plan *plan, omt_error *error)
{
    service s = {.started_s = omt_clock_steady_s(), .log.lock = PTHREAD_MUTEX_INITIALIZER};
    if (uv_loop_init(&s.loop))
        return OMT_FAIL(error, OMT_EIO, "cannot start the event loop; are there too many open files?");
    for (int i = 0; i < SIGNAL_COUNT; i++) {
        uv_signal_init(&s.loop, &s.signals[i]);
        s.signals[i].data = &s;
        uv_signal_start(&s.signals[i], on_signal, SIGNALS[i]);
        uv_unref((uv_handle_t *)&s.signals[i]);
    }
    uv_async_init(&s.loop, &s.drained, on_drained);
    s.drained.data = s.reload.data = &s;
    int err = start(&s, plan, error);
    if (err) {
        s.stopping = true;
        leave_loop(&s);
    }
    uv_run(&s.loop, UV_RUN_DEFAULT);
    destroy(&s);
    return err;
}

int omt_service_check(const omt_plan *plan, omt_error *error)
{
    omt_method *method = NULL;
    int err = omt_network_check(&plan->settings, error);
    if (!err)
        err = omt_dashboard_check(&plan->settings, error);
    if (!err)
        err = omt_method_create(&method, &plan->settings, error);
    if (err)
        return err;
    log_warnings(method);
    omt_method_destroy(&method);
    return 0;
}
