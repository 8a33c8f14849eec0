#include "spool.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <uv.h>

#include "base/clock.h"
#include "io/disk.h"
#include "io/tape/writer.h"

static const size_t MOST_UNCOMMITTED_BYTES = 64 << 20, ITEM_BYTES = 4096;
static const double COMMIT_INTERVAL_S = 0.5, PATIENCE_S = 10, REMINDER_S = 10;

/* Holds a setup, a clip or a result. */
typedef struct item {
    omt_spool_setup setup;
    omt_clip *clip;
    omt_result *result;
    int clip_setup;
    int64_t frames_lost; /* before it */
    size_t bytes;
    struct item *next;
} item;

struct omt_spool {
    omt_engine *engine;
    char name[OMT_MAX_NAME_LENGTH + 1];
    omt_path folder;
    omt_tape_writer *tape;
    pthread_t thread;
    size_t uncommitted_bytes; /* these two are the thread's own */
    double committed_s;

    uv_mutex_t lock;
    uv_cond_t changed;
    item *first, **last;
    size_t bytes, most_bytes;
    omt_tape_count accepted, written, lost;
    double progress_s, full_s; /* when an item was last written, and the queue last full */
    double told_slow_s, told_lost_s;
    bool sealed, ended, failed;
    omt_error failure;
};

static void clear_item(item *it)
{
    json_decref(it->setup.settings);
    omt_standards_clear(&it->setup.standards);
    omt_clip_destroy(&it->clip);
    omt_result_destroy(&it->result);
}

static int write_item(omt_spool *spool, const item *it, omt_error *error)
{
    if (it->result)
        return omt_tape_add_result(spool->tape, it->result, error);
    if (!it->clip)
        return omt_tape_add_setup(spool->tape, it->setup.number, it->setup.settings, it->setup.read_s,
                                  &it->setup.standards, error);
    json_t *notes = omt_clip_describe(it->clip), *note;
    size_t i;
    json_array_foreach (notes, i, note)
        json_object_update_new(note, json_pack("{s:i, s:I}", "setup", it->clip_setup, "frames_lost",
                                               (json_int_t)it->frames_lost));
    int err = json_array_size(notes) == (size_t)it->clip->count
                  ? omt_tape_add_frames(spool->tape, it->clip->frames, notes, it->clip->whole, error)
                  : OMT_FAIL_MEMORY(error);
    json_decref(notes);
    return err;
}

/* With the lock. */
static void fail(omt_spool *spool, const omt_error *cause)
{
    if (!spool->failed)
        spool->failure = *cause;
    spool->failed = true;
}

static int commit_if_due(omt_spool *spool, bool at_once, omt_error *error)
{
    if (!at_once && spool->uncommitted_bytes <= MOST_UNCOMMITTED_BYTES &&
        omt_clock_steady_s() - spool->committed_s <= COMMIT_INTERVAL_S)
        return 0;
    int err = omt_tape_commit(spool->tape, error);
    spool->uncommitted_bytes = 0;
    spool->committed_s = omt_clock_steady_s();
    return err;
}

/* Writes the first item, or discards it after a failure. With the lock, which it lets go of meanwhile. */
static void write_first(omt_spool *spool)
{
    item *it = spool->first;
    bool failed = spool->failed, last = !it->next;
    spool->first = it->next;
    if (last)
        spool->last = &spool->first;
    uv_mutex_unlock(&spool->lock);
    omt_error write_error, commit_error;
    int write_err = failed ? 0 : write_item(spool, it, &write_error);
    clear_item(it);
    spool->uncommitted_bytes += it->bytes;
    int commit_err = commit_if_due(spool, last || failed || write_err, &commit_error);
    uv_mutex_lock(&spool->lock);
    spool->bytes -= it->bytes;
    spool->written = omt_tape_committed(spool->tape);
    spool->progress_s = omt_clock_steady_s();
    if (write_err || commit_err)
        fail(spool, write_err ? &write_error : &commit_error);
    uv_cond_broadcast(&spool->changed);
    free(it);
}

static void finish(omt_spool *spool)
{
    json_t *end = omt_spool_describe(spool);
    for (const char *const *key = (const char *[]){"active", "folder", "slow", NULL}; *key; key++)
        json_object_del(end, *key);
    omt_error error, message;
    int err = omt_tape_finish(spool->tape, end, &error);
    json_decref(end);
    omt_tape_writer_destroy(&spool->tape);
    uv_mutex_lock(&spool->lock);
    if (err)
        fail(spool, &error);
    omt_error_set(&message, "recording '%s' has %lld frames and %lld results; %lld and %lld were lost%s%s",
                  spool->name, (long long)spool->written.frames, (long long)spool->written.results,
                  (long long)spool->lost.frames, (long long)spool->lost.results, spool->failed ? ": " : "",
                  spool->failure.text);
    bool failed = spool->failed;
    uv_mutex_unlock(&spool->lock);
    omt_engine_announce(spool->engine, failed ? "recording_failed" : "recording_ended", message.text);
}

static void *run(void *state)
{
    omt_spool *spool = state;
    uv_mutex_lock(&spool->lock);
    while (spool->first || !spool->sealed)
        if (spool->first)
            write_first(spool);
        else
            uv_cond_wait(&spool->changed, &spool->lock);
    spool->lost.frames += spool->accepted.frames - spool->written.frames;
    spool->lost.results += spool->accepted.results - spool->written.results;
    uv_mutex_unlock(&spool->lock);
    finish(spool);
    uv_mutex_lock(&spool->lock);
    spool->ended = true;
    uv_cond_broadcast(&spool->changed);
    uv_mutex_unlock(&spool->lock);
    return NULL;
}

static void free_spool(omt_spool **spool)
{
    omt_tape_writer_destroy(&(*spool)->tape);
    uv_cond_destroy(&(*spool)->changed);
    uv_mutex_destroy(&(*spool)->lock);
    free(*spool);
    *spool = NULL;
}

int omt_spool_open(omt_spool **out, const char *folder, const char *name, const omt_storage_settings *storage,
                   omt_engine *engine, omt_error *error)
{
    omt_spool *spool = *out = malloc(sizeof *spool);
    if (!spool)
        return OMT_FAIL_MEMORY(error);
    *spool = (omt_spool){.engine = engine,
                         .last = &spool->first,
                         .most_bytes = (size_t)storage->buffer_mib << 20,
                         .full_s = -INFINITY,
                         .told_slow_s = -INFINITY,
                         .told_lost_s = -INFINITY};
    snprintf(spool->name, sizeof spool->name, "%s", name);
    uv_mutex_init(&spool->lock);
    uv_cond_init(&spool->changed);
    omt_path whole;
    int err = omt_disk_make_folders(folder) && realpath(folder, whole.text)
                  ? 0
                  : omt_disk_fail(error, folder, errno);
    if (!err) {
        spool->folder = omt_path_make("%s/%s", whole.text, name);
        err =
            omt_tape_writer_create(&spool->tape, spool->folder.text, (int64_t)storage->file_mib << 20, error);
    }
    if (!err && pthread_create(&spool->thread, NULL, run, spool))
        err = OMT_FAIL(error, OMT_ENOMEM, "cannot start a thread");
    if (err)
        free_spool(out);
    return err;
}

/* With the lock, which it lets go of meanwhile. */
static void remind(omt_spool *spool, double *told_s, const char *type, const char *message)
{
    if (omt_clock_steady_s() - *told_s < REMINDER_S)
        return;
    *told_s = omt_clock_steady_s();
    uv_mutex_unlock(&spool->lock);
    omt_engine_announce(spool->engine, type, message);
    uv_mutex_lock(&spool->lock);
}

/* With the lock. Returns false once the deadline has passed. */
static bool wait_until(omt_spool *spool, double deadline_s)
{
    double left_s = deadline_s - omt_clock_steady_s();
    if (left_s > 0)
        uv_cond_timedwait(&spool->changed, &spool->lock, (uint64_t)(1e9 * fmin(left_s, 3600)));
    return left_s > 0;
}

bool omt_spool_make_room(omt_spool *spool, bool patient, int frames, int results)
{
    uv_mutex_lock(&spool->lock);
    if (spool->bytes >= spool->most_bytes) {
        spool->full_s = omt_clock_steady_s();
        if (patient)
            remind(spool, &spool->told_slow_s, "recording_slow",
                   "the disk is slower than the stream, so senders have to wait; record to a faster disk");
    }
    while (patient && spool->bytes >= spool->most_bytes && wait_until(spool, spool->progress_s + PATIENCE_S))
        continue;
    bool room = spool->bytes < spool->most_bytes;
    if (!room) {
        spool->lost.frames += frames;
        spool->lost.results += results;
        remind(spool, &spool->told_lost_s, "recording_lost",
               "the disk is too slow, so whole sets are missing from the recording; record to a faster disk, "
               "or raise storage.buffer_mib");
    }
    uv_mutex_unlock(&spool->lock);
    return room;
}

void omt_spool_count_lost_frame(omt_spool *spool)
{
    uv_mutex_lock(&spool->lock);
    spool->lost.frames++;
    uv_mutex_unlock(&spool->lock);
}

static void enqueue(omt_spool *spool, item *given, size_t bytes)
{
    item *it = malloc(sizeof *it);
    uv_mutex_lock(&spool->lock);
    spool->accepted.frames += given->clip ? given->clip->count : 0;
    spool->accepted.results += given->result != NULL;
    if (it) {
        *it = *given;
        it->bytes = bytes + ITEM_BYTES;
        it->frames_lost = spool->lost.frames;
        *spool->last = it;
        spool->last = &it->next;
        spool->progress_s = spool->bytes ? spool->progress_s : omt_clock_steady_s();
        spool->bytes += it->bytes;
        uv_cond_broadcast(&spool->changed);
    } else {
        fail(spool, &(omt_error){"out of memory"});
        clear_item(given);
    }
    uv_mutex_unlock(&spool->lock);
}

void omt_spool_add_setup(omt_spool *spool, omt_spool_setup *setup)
{
    const omt_reference *reference = setup->standards.reference;
    enqueue(spool, &(item){.setup = *setup},
            reference ? reference->frame_count * omt_image_bytes(&reference->frames[0].frame.image) : 0);
}

void omt_spool_add_clip(omt_spool *spool, omt_clip *clip, int setup)
{
    omt_baseline_release(&clip->baseline);
    enqueue(spool, &(item){.clip = clip, .clip_setup = setup},
            clip->count * (omt_image_bytes(&clip->frames[0].image) + ITEM_BYTES));
}

void omt_spool_add_result(omt_spool *spool, omt_result *result)
{
    enqueue(spool, &(item){.result = omt_result_hold(result)}, omt_result_bytes(result));
}

void omt_spool_seal(omt_spool *spool)
{
    uv_mutex_lock(&spool->lock);
    spool->sealed = true;
    uv_cond_broadcast(&spool->changed);
    uv_mutex_unlock(&spool->lock);
}

bool omt_spool_await_end(omt_spool *spool, double seconds)
{
    uv_mutex_lock(&spool->lock);
    for (double deadline_s = omt_clock_steady_s() + seconds; !spool->ended && wait_until(spool, deadline_s);)
        continue;
    bool ended = spool->ended;
    uv_mutex_unlock(&spool->lock);
    return ended;
}

bool omt_spool_has_failed(omt_spool *spool)
{
    uv_mutex_lock(&spool->lock);
    bool failed = spool->failed;
    uv_mutex_unlock(&spool->lock);
    return failed;
}

json_t *omt_spool_describe(omt_spool *spool)
{
    uv_mutex_lock(&spool->lock);
    bool slow = !spool->ended &&
                (spool->bytes >= spool->most_bytes || omt_clock_steady_s() - spool->full_s < REMINDER_S);
    json_t *description = json_pack(
        "{s:b, s:s, s:o, s:I, s:I, s:I, s:I, s:I, s:b, s:o?}", "active", !spool->ended, "name", spool->name,
        "folder", omt_json_text(spool->folder.text), "frames_written", (json_int_t)spool->written.frames,
        "results_written", (json_int_t)spool->written.results, "frames_lost", (json_int_t)spool->lost.frames,
        "results_lost", (json_int_t)spool->lost.results, "bytes", (json_int_t)spool->written.bytes, "slow",
        slow, "error", spool->failed ? omt_json_text(spool->failure.text) : NULL);
    uv_mutex_unlock(&spool->lock);
    return description;
}

void omt_spool_destroy(omt_spool **spool)
{
    if (!*spool)
        return;
    pthread_join((*spool)->thread, NULL);
    free_spool(spool);
}
