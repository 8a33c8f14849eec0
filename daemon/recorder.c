#include "recorder.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/name.h"
#include "io/disk.h"
#include "spool.h"

enum { KNOWN_SETUPS = 8, MOST_NAMES_A_SECOND = 100 };
static const double STOP_WAIT_S = 3;

struct omt_recorder {
    omt_engine *engine;
    omt_path default_folder;
    pthread_mutex_t turn; /* of those who start or stop; it comes before the lock */
    bool closed;
    int tapes;

    pthread_mutex_t lock;
    omt_storage_settings storage;
    omt_spool *spool; /* replaced only with both mutexes, and only once it has ended */

    /* The intake thread ends a recording, so until then it and the workers may use the spool. */
    atomic_int tape; /* 0 unless the spool takes items */
    atomic_bool ending, patient;
    omt_request request;
    int sets, setups;
    struct {
        int number;
        int64_t baseline;
    } known[KNOWN_SETUPS]; /* the latest setups, each with its baseline's serial */
};

int omt_recorder_open(omt_recorder **out, omt_engine *engine, const char *state_dir, omt_error *error)
{
    omt_recorder *r = *out = calloc(1, sizeof *r);
    if (!r)
        return OMT_FAIL_MEMORY(error);
    r->engine = engine;
    r->storage = omt_engine_method(engine)->settings.storage;
    if (state_dir)
        r->default_folder = omt_path_make("%s/recordings", state_dir);
    pthread_mutex_init(&r->turn, NULL);
    pthread_mutex_init(&r->lock, NULL);
    return 0;
}

static int open_spool(omt_recorder *r, omt_spool **spool, const char *name, omt_error *error)
{
    pthread_mutex_lock(&r->lock);
    omt_storage_settings storage = r->storage;
    pthread_mutex_unlock(&r->lock);
    const char *folder = storage.recording_dir[0] ? storage.recording_dir : r->default_folder.text;
    if (!*folder)
        return OMT_FAIL(error, OMT_EINVAL,
                        "there is no home folder to record into; set storage.recording_dir");
    if (*name)
        return omt_spool_open(spool, folder, name, &storage, r->engine, error);
    int err = OMT_EEXIST;
    for (int n = 1; err == OMT_EEXIST && n <= MOST_NAMES_A_SECOND; n++) {
        char dated[OMT_MAX_NAME_LENGTH + 1];
        omt_name_from_time(dated, (double)time(NULL), n);
        err = omt_spool_open(spool, folder, dated, &storage, r->engine, error);
    }
    return err;
}

static int start(omt_recorder *r, const omt_request *request, omt_error *error)
{
    if (r->closed)
        return OMT_FAIL(error, OMT_ECANCELED, "the daemon is stopping");
    if (r->spool && !omt_spool_await_end(r->spool, 0))
        return OMT_FAIL(error, OMT_EEXIST, "a recording is under way; end it first with 'omt record --stop'");
    if (!request->frames && !request->maps)
        return OMT_FAIL(error, OMT_EINVAL, "there is nothing to record; ask for frames, maps or both");
    omt_spool *spool = NULL, *earlier = r->spool;
    int err = open_spool(r, &spool, request->name, error);
    if (err)
        return err;
    pthread_mutex_lock(&r->lock);
    r->spool = spool;
    pthread_mutex_unlock(&r->lock);
    omt_spool_destroy(&earlier);
    r->request = *request;
    r->ending = false;
    omt_engine_announce(r->engine, "recording_started", "a recording has begun");
    r->tape = ++r->tapes;
    omt_engine_record(r->engine, r->tapes);
    return 0;
}

int omt_recorder_start(omt_recorder *recorder, const omt_request *request, omt_error *error)
{
    pthread_mutex_lock(&recorder->turn);
    int err = start(recorder, request, error);
    pthread_mutex_unlock(&recorder->turn);
    return err;
}

int omt_recorder_stop(omt_recorder *recorder, omt_error *error)
{
    pthread_mutex_lock(&recorder->turn);
    recorder->ending = true;
    bool found = recorder->spool;
    if (found)
        omt_spool_await_end(recorder->spool, STOP_WAIT_S);
    pthread_mutex_unlock(&recorder->turn);
    return found ? 0 : OMT_FAIL(error, OMT_ENOTFOUND, "nothing has been recorded; begin with 'omt record'");
}

static void forget_setups(omt_recorder *r)
{
    for (int i = 0; i < KNOWN_SETUPS; i++)
        r->known[i].number = 0;
}

void omt_recorder_set_method(omt_recorder *recorder, const omt_method *method)
{
    pthread_mutex_lock(&recorder->lock);
    recorder->storage = method->settings.storage;
    pthread_mutex_unlock(&recorder->lock);
    forget_setups(recorder);
}

static void seal(omt_recorder *r)
{
    omt_engine_record(r->engine, 0);
    omt_engine_settle(r->engine);
    r->tape = r->sets = r->setups = 0;
    forget_setups(r);
    omt_spool_seal(r->spool);
}

void omt_recorder_attend(omt_recorder *recorder)
{
    if (recorder->tape && (recorder->ending || omt_spool_has_failed(recorder->spool)))
        seal(recorder);
}

/* It seals before it takes its turn, since a stop may be waiting for that; and after, since a start may have
 * come between. */
void omt_recorder_finish(omt_recorder *recorder)
{
    recorder->ending = true;
    omt_recorder_attend(recorder);
    pthread_mutex_lock(&recorder->turn);
    recorder->closed = true;
    if (recorder->tape)
        seal(recorder);
    if (recorder->spool)
        omt_spool_await_end(recorder->spool, INFINITY);
    pthread_mutex_unlock(&recorder->turn);
}

/* The number of the setup for a baseline, which may be NULL. A new one goes into the spool. */
static int find_setup(omt_recorder *r, const omt_baseline *baseline)
{
    int64_t serial = baseline ? baseline->serial : 0;
    for (int i = 0; i < KNOWN_SETUPS; i++)
        if (r->known[i].number && r->known[i].baseline == serial)
            return r->known[i].number;
    const omt_method *method = omt_engine_method(r->engine);
    omt_spool_setup setup = {
        .number = ++r->setups, .settings = json_incref(method->description), .read_s = method->created_s};
    omt_error error;
    if (baseline &&
        omt_library_copy_standards(omt_engine_library(r->engine), baseline, &setup.standards, &error)) {
        omt_error_prefix(&error, "a set is recorded without its reference");
        omt_engine_announce(r->engine, "recording_lost", error.text);
    }
    r->known[setup.number % KNOWN_SETUPS].number = setup.number;
    r->known[setup.number % KNOWN_SETUPS].baseline = serial;
    omt_spool_add_setup(r->spool, &setup);
    return r->setups;
}

void omt_recorder_add_clip(omt_recorder *recorder, omt_clip *clip)
{
    omt_recorder *r = recorder;
    if (!clip && r->tape && r->request.frames)
        omt_spool_count_lost_frame(r->spool);
    if (clip && clip->tape == r->tape && clip->count) {
        r->patient = !clip->frames[0].perishable &&
                     omt_engine_method(r->engine)->settings.network.when_behind == OMT_BEHIND_WAIT;
        if (clip->whole && ++r->sets == r->request.sets)
            r->ending = true;
        if (r->request.frames && omt_spool_make_room(r->spool, r->patient, clip->count, 0)) {
            omt_spool_add_clip(r->spool, clip, find_setup(r, clip->baseline));
            return;
        }
    }
    omt_clip_destroy(&clip);
}

void omt_recorder_add_result(omt_recorder *recorder, omt_result *result)
{
    omt_recorder *r = recorder;
    if (result->tape && result->tape == r->tape && r->request.maps &&
        omt_spool_make_room(r->spool, r->patient, 0, 1))
        omt_spool_add_result(r->spool, result);
}

json_t *omt_recorder_describe(omt_recorder *recorder)
{
    pthread_mutex_lock(&recorder->lock);
    json_t *description = recorder->spool ? omt_spool_describe(recorder->spool) : json_null();
    pthread_mutex_unlock(&recorder->lock);
    return description;
}

void omt_recorder_destroy(omt_recorder **recorder)
{
    if (!*recorder)
        return;
    omt_spool_destroy(&(*recorder)->spool);
    pthread_mutex_destroy(&(*recorder)->lock);
    pthread_mutex_destroy(&(*recorder)->turn);
    free(*recorder);
    *recorder = NULL;
}
