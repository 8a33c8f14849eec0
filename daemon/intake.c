#include "intake.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/heap.h"
#include "sim/camera.h"
#include "source.h"

enum { READ_TIMEOUT_MS = 50 };

/* A change on its way from the thread that wants it. */
typedef struct {
    const omt_change *change;
    omt_error *error;
    int status;
    bool decided;
} errand;

struct omt_intake {
    omt_engine *engine;
    omt_intake_listener listener;
    pthread_t thread;
    bool started;
    atomic_bool stopping;
    _Atomic double last_turn_s;

    omt_source source;
    omt_plan plan, next_plan; /* the same, unless a change is pending */
    omt_source next_source;   /* a simulated camera for that change, if it needs a new one */
    double next_due_s; /* when a pending change stops waiting for all sets to end; 0 if there is none */

    pthread_mutex_t lock;
    pthread_cond_t decided;
    errand *errand;
    bool ended;
    json_t *description;
};

static void close_source(omt_source *source)
{
    if (source->ops)
        source->ops->close(source->state);
    *source = (omt_source){0};
}

static void describe_plan(omt_intake *in)
{
    const omt_method *method = omt_engine_method(in->engine);
    const char *scene = in->plan.scene[0] ? in->plan.scene : NULL;
    json_t *description = json_pack(
        "{s:s, s:s?, s:s?, s:s, s:O, s:b}", "source", scene ? "simulated" : "network", "scene", scene,
        "scenes", scene ? omt_camera_scenes() : NULL, "instruction_set", method->kernels.name, "settings",
        method->description, "change_pending", in->next_due_s > 0);
    pthread_mutex_lock(&in->lock);
    json_decref(in->description);
    in->description = description;
    pthread_mutex_unlock(&in->lock);
}

static int propose(omt_intake *in, const omt_change *change, omt_error *error)
{
    omt_plan plan = in->next_plan;
    omt_source source = {0};
    int err = omt_plan_change(&plan, change, error);
    if (!err && omt_plan_needs_new_camera(&plan, &in->plan))
        err = omt_source_open_simulated(&source, &plan.settings, plan.scene, &in->stopping, error);
    if (!err)
        err = omt_engine_propose(in->engine, &plan.settings, error);
    if (err) {
        close_source(&source);
        omt_error_prefix(error, "nothing was changed");
        return err;
    }
    close_source(&in->next_source);
    in->next_source = source;
    in->next_plan = plan;
    if (in->next_due_s == 0)
        in->next_due_s = omt_clock_steady_s() + in->plan.settings.network.set_timeout_s;
    describe_plan(in);
    return 0;
}

/* The references of one simulated camera must not serve the next. */
static void replace_camera(omt_intake *in)
{
    close_source(&in->source);
    in->source = in->next_source;
    in->next_source = (omt_source){0};
    omt_library *library = omt_engine_library(in->engine);
    json_t *list = omt_library_list(library), *reference;
    size_t i;
    omt_error unused;
    json_array_foreach (json_object_get(list, "references"), i, reference)
        omt_library_remove(library, omt_json_get_text(reference, "name"), &unused);
    json_decref(list);
}

/* The sets of two senders may always overlap, and a sender that died leaves one open. So an overdue change
 * waits only for the set of the sender heard last, and not for ever. */
static void adopt_if_due(omt_intake *in)
{
    double overdue_s = omt_clock_steady_s() - in->next_due_s;
    if (in->next_due_s == 0 || (!omt_engine_is_between_sets(in->engine, overdue_s < 0) &&
                                overdue_s < in->plan.settings.network.set_timeout_s))
        return;
    omt_engine_adopt(in->engine);
    if (in->next_source.ops)
        replace_camera(in);
    omt_heap_trim();
    in->plan = in->next_plan;
    in->next_due_s = 0;
    describe_plan(in);
    in->listener.method(in->listener.user, omt_engine_method(in->engine));
    omt_engine_announce(in->engine, "settings_changed", "the new settings are in force");
}

static void run_errand(omt_intake *in)
{
    pthread_mutex_lock(&in->lock);
    errand *e = in->errand;
    pthread_mutex_unlock(&in->lock);
    int status = e ? propose(in, e->change, e->error) : 0;
    if (status && e->change->reload)
        omt_engine_announce(in->engine, "settings_refused", e->error->text);
    adopt_if_due(in);
    if (!e)
        return;
    pthread_mutex_lock(&in->lock);
    e->status = status;
    e->decided = true;
    in->errand = NULL;
    pthread_cond_broadcast(&in->decided);
    pthread_mutex_unlock(&in->lock);
}

static void take_frame(omt_intake *in)
{
    omt_frame frame;
    omt_error error;
    int status = in->source.ops->read(in->source.state, &frame, READ_TIMEOUT_MS, &error);
    if (!status) {
        in->listener.frame(in->listener.user, &frame);
        omt_engine_push(in->engine, &frame);
    } else if (status != OMT_SOURCE_NOTHING) {
        omt_engine_reject(in->engine, &error);
    }
    omt_engine_idle(in->engine);
}

static void *run(void *state)
{
    omt_intake *in = state;
    in->listener.method(in->listener.user, omt_engine_method(in->engine));
    while (!in->stopping) {
        in->last_turn_s = omt_clock_steady_s();
        run_errand(in);
        take_frame(in);
        in->listener.turn(in->listener.user);
    }
    pthread_mutex_lock(&in->lock);
    in->ended = true;
    pthread_cond_broadcast(&in->decided);
    pthread_mutex_unlock(&in->lock);
    omt_engine_flush(in->engine);
    in->listener.ended(in->listener.user);
    return NULL;
}

int omt_intake_open(omt_intake **out, const omt_plan *plan, omt_network *network, omt_engine *engine,
                    omt_error *error)
{
    omt_intake *in = *out = calloc(1, sizeof *in);
    if (!in)
        return OMT_FAIL_MEMORY(error);
    in->engine = engine;
    in->plan = in->next_plan = *plan;
    in->last_turn_s = omt_clock_steady_s();
    pthread_mutex_init(&in->lock, NULL);
    pthread_cond_init(&in->decided, NULL);
    describe_plan(in);
    int err = plan->scene[0]
                  ? omt_source_open_simulated(&in->source, &plan->settings, plan->scene, &in->stopping, error)
                  : omt_source_open_network(&in->source, network, &plan->settings, error);
    if (err)
        omt_intake_destroy(out);
    return err;
}

int omt_intake_start(omt_intake *intake, const omt_intake_listener *listener, omt_error *error)
{
    intake->listener = *listener;
    intake->started = !pthread_create(&intake->thread, NULL, run, intake);
    return intake->started ? 0 : OMT_FAIL(error, OMT_ENOMEM, "cannot start a thread");
}

void omt_intake_stop(omt_intake *intake)
{
    intake->stopping = true;
}

void omt_intake_destroy(omt_intake **intake)
{
    omt_intake *in = *intake;
    if (!in)
        return;
    if (in->started)
        pthread_join(in->thread, NULL);
    close_source(&in->next_source);
    close_source(&in->source);
    json_decref(in->description);
    pthread_cond_destroy(&in->decided);
    pthread_mutex_destroy(&in->lock);
    free(in);
    *intake = NULL;
}

int omt_intake_change(omt_intake *intake, const omt_change *change, omt_error *error)
{
    errand e = {.change = change, .error = error};
    pthread_mutex_lock(&intake->lock);
    while (!e.decided && !intake->ended) {
        if (!intake->errand)
            intake->errand = &e;
        pthread_cond_wait(&intake->decided, &intake->lock);
    }
    if (intake->errand == &e)
        intake->errand = NULL;
    pthread_mutex_unlock(&intake->lock);
    return e.decided ? e.status : OMT_FAIL(error, OMT_ECANCELED, "the daemon is stopping");
}

void omt_intake_annotate(omt_intake *intake, omt_result *result)
{
    if (intake->source.ops->annotate)
        intake->source.ops->annotate(intake->source.state, result);
}

json_t *omt_intake_describe(omt_intake *intake)
{
    pthread_mutex_lock(&intake->lock);
    json_t *description = json_copy(intake->description);
    pthread_mutex_unlock(&intake->lock);
    return description;
}

double omt_intake_stalled_s(omt_intake *intake)
{
    double own_s = omt_clock_steady_s() - intake->last_turn_s - READ_TIMEOUT_MS / 1000.0;
    return fmax(own_s, omt_engine_stalled_s(intake->engine));
}
