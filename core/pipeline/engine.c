/* Gathers each sender's frames into sets, and decides what becomes of each set. */
#include "engine.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/floats.h"
#include "darkroom.h"
#include "enrol.h"
#include "sender.h"
#include "workers.h"

enum { MOST_SENDERS = 8 };
static const double TRIM_INTERVAL_S = 1;

struct omt_engine {
    omt_ledger ledger;
    omt_method *method;
    omt_library *library;
    omt_workers *workers;
    omt_method *proposed_method;
    omt_workers *proposed_workers;
    omt_enrolment enrolment;
    omt_darkroom darkroom;
    omt_sender senders[MOST_SENDERS];
    double last_frame_s, last_trim_s;
    atomic_int tape;
    bool paused; /* since the last complete set of a sample */

    pthread_mutex_t capture_lock;
    char capture_name[OMT_MAX_NAME_LENGTH + 1];
    int capture_sets, captured_sets;
};

int omt_engine_create(omt_engine **out, const omt_settings *settings, const char *state_dir,
                      const omt_sink *sink, omt_error *error)
{
    omt_engine *engine = *out = calloc(1, sizeof *engine);
    if (!engine)
        return OMT_FAIL_MEMORY(error);
    omt_ledger_init(&engine->ledger, sink);
    pthread_mutex_init(&engine->capture_lock, NULL);
    int err = omt_method_create(&engine->method, settings, error);
    if (!err)
        err = omt_library_open(&engine->library, state_dir, engine->method, error);
    if (!err)
        err = omt_workers_start(&engine->workers, engine->method, &engine->ledger, error);
    engine->enrolment =
        (omt_enrolment){.method = engine->method, .library = engine->library, .ledger = &engine->ledger};
    engine->darkroom =
        (omt_darkroom){.method = engine->method, .library = engine->library, .ledger = &engine->ledger};
    if (err)
        omt_engine_destroy(out);
    return err;
}

static void withdraw_proposal(omt_engine *engine)
{
    omt_workers_stop(&engine->proposed_workers);
    omt_method_destroy(&engine->proposed_method);
}

void omt_engine_destroy(omt_engine **engine)
{
    omt_engine *e = *engine;
    if (!e)
        return;
    if (e->workers)
        omt_engine_flush(e);
    withdraw_proposal(e);
    omt_workers_stop(&e->workers);
    omt_library_close(&e->library);
    omt_method_destroy(&e->method);
    pthread_mutex_destroy(&e->capture_lock);
    omt_ledger_clear(&e->ledger);
    free(e);
    omt_floats_trim(0);
    *engine = NULL;
}

/* Hands the frames of the sender's set, which has ended, to the recording. */
static void hand_over_clip(omt_engine *engine, omt_sender *sender)
{
    omt_clip *clip = sender->clip;
    const omt_set *set = sender->set;
    if (!clip)
        return;
    sender->clip = NULL;
    clip->whole = set->info.role == OMT_ROLE_SAMPLE && clip->count == set->slot.size;
    clip->after_pause = clip->whole && engine->paused;
    engine->paused &= !clip->whole;
    clip->fate = set->captured ? "captured" : omt_fate_name(sender->fate);
    if (clip->whole && sender->fate == OMT_FATE_PROCESSED)
        clip->baseline = omt_baseline_hold(set->baseline);
    else if (clip->whole && sender->fate == OMT_FATE_OVERLOAD)
        omt_library_find(engine->library, set, &clip->baseline, &(omt_error){0});
    engine->ledger.sink.clip(engine->ledger.sink.user, clip);
}

static void note_unrecorded_frame(omt_engine *engine)
{
    engine->ledger.sink.clip(engine->ledger.sink.user, NULL);
    omt_engine_announce(engine, "recording_lost", "out of memory: a frame was not recorded");
}

/* Hands the recording a frame that joins no set. */
static void hand_over_frame(omt_engine *engine, omt_frame *frame, omt_fate fate)
{
    int tape = engine->tape;
    omt_clip *clip = tape ? omt_clip_create(tape, 1) : NULL;
    if (clip && !omt_clip_add(clip, frame, NULL)) {
        clip->fate = omt_fate_name(fate);
        engine->ledger.sink.clip(engine->ledger.sink.user, clip);
    } else if (tape) {
        omt_clip_destroy(&clip);
        note_unrecorded_frame(engine);
    }
}

/* Ends the sender's set without a result: for the cause already noted, or else because it is incomplete. */
static void discard(omt_engine *engine, omt_sender *sender, const char *circumstance)
{
    omt_set *set = sender->set;
    if (!set)
        return;
    int lacking = set->slot.size - set->arrived;
    if (sender->fate == OMT_FATE_PROCESSED) {
        sender->fate = OMT_FATE_INCOMPLETE;
        omt_error_set(&sender->cause, "only %d of its %d frames had come when %s", set->arrived,
                      set->slot.size, circumstance);
    }
    omt_ledger_count(&engine->ledger, &engine->ledger.missing, lacking);
    omt_ledger_lose(&engine->ledger, sender->fate, set->arrived, set->slot.set, &sender->cause);
    omt_sender_note_end(sender);
    hand_over_clip(engine, sender);
    omt_workers_close(engine->workers, &sender->set, false);
}

/* Finds the sender, or makes room by forgetting the one that has been silent longest. */
static omt_sender *find_sender(omt_engine *engine, int id)
{
    omt_sender *oldest = engine->senders;
    for (omt_sender *sender = engine->senders; sender < engine->senders + MOST_SENDERS; sender++) {
        if (sender->id == id && sender->last_frame_s > 0)
            return sender;
        oldest = sender->last_frame_s < oldest->last_frame_s ? sender : oldest;
    }
    discard(engine, oldest, "too many other senders came; send a set over one connection");
    *oldest = (omt_sender){.id = id};
    return oldest;
}

static void apply_capture(omt_engine *engine, omt_set *set)
{
    pthread_mutex_lock(&engine->capture_lock);
    if (set->info.role == OMT_ROLE_SAMPLE && engine->captured_sets < engine->capture_sets) {
        set->info.role = OMT_ROLE_REFERENCE;
        set->info.reference_frames = (int64_t)engine->capture_sets * set->slot.size;
        snprintf(set->info.reference_name, sizeof set->info.reference_name, "%s", engine->capture_name);
        set->captured = true;
    }
    pthread_mutex_unlock(&engine->capture_lock);
}

/* Decides at a set's first frame whether it is worth keeping. */
static omt_fate admit(omt_engine *engine, omt_set *set, omt_error *cause)
{
    const omt_settings *settings = &engine->method->settings;
    apply_capture(engine, set);
    if (set->info.role != OMT_ROLE_SAMPLE) {
        size_t bytes = (size_t)set->image.width * set->image.height * sizeof(float) * set->slot.size;
        return omt_set_check_size(bytes, cause) ? OMT_FATE_SET_REFUSED : OMT_FATE_PROCESSED;
    }
    omt_enrolment_finish(&engine->enrolment);
    if (isnan(set->slot.pixel_size_um))
        return OMT_FAIL(cause, OMT_FATE_SET_REFUSED, OMT_NO_PIXEL_SIZE);
    if ((set->perishable || settings->network.when_behind == OMT_BEHIND_DROP) &&
        omt_workers_behind(engine->workers))
        return OMT_FAIL(cause, OMT_FATE_OVERLOAD,
                        "the engine is behind; lower the frame rate, or raise analysis.step_px");
    return OMT_FATE_PROCESSED;
}

/* Explains a frame that the set's reference lacks, as the library would have for the set so far. */
static omt_fate fail_to_place(omt_engine *engine, const omt_set *set, omt_error *cause)
{
    omt_baseline *other = NULL;
    if (!omt_library_find(engine->library, set, &other, cause))
        omt_error_set(cause, "the references changed while it was arriving");
    omt_baseline_release(&other);
    return OMT_FATE_NO_REFERENCE;
}

/* Sends a sample's frame to the workers. While the choice of reference is open, frames wait in their set. */
static omt_fate dispatch(omt_engine *engine, omt_set *set, omt_member *member, omt_error *cause)
{
    omt_member *first = member, *end = member + 1;
    if (!set->baseline) {
        if (omt_library_find(engine->library, set, &set->baseline, cause))
            return OMT_FATE_NO_REFERENCE;
        size_t bytes = set->baseline ? omt_set_working_bytes(&set->baseline->grid, set->slot.size,
                                                             set->baseline->wave_count)
                                     : omt_image_bytes(&set->image) * set->slot.size;
        if (omt_set_check_size(bytes, cause))
            return OMT_FATE_SET_REFUSED;
        if (set->baseline)
            set->sensor = omt_correction_sensor(&set->baseline->correction, set->image.type);
        first = set->members;
        end = set->baseline ? first + set->slot.size : first;
    }
    for (member = first; member < end; member++) {
        if (!member->present)
            continue;
        if (!omt_baseline_place(set->baseline, member))
            return fail_to_place(engine, set, cause);
        omt_workers_demodulate(engine->workers, member);
    }
    return OMT_FATE_PROCESSED;
}

static void complete(omt_engine *engine, omt_sender *sender)
{
    omt_set *set = sender->set;
    int frames = set->arrived;
    int64_t number = set->slot.set;
    omt_sender_note_end(sender);
    set->completed_s = omt_clock_steady_s();
    hand_over_clip(engine, sender);
    if (set->info.role == OMT_ROLE_SAMPLE) {
        if (omt_workers_close(engine->workers, &sender->set, true))
            omt_ledger_lose(&engine->ledger, OMT_FATE_SET_REFUSED, frames, number,
                            &(omt_error){"out of memory"});
        return;
    }
    pthread_mutex_lock(&engine->capture_lock);
    engine->captured_sets += set->captured;
    pthread_mutex_unlock(&engine->capture_lock);
    omt_enrolment_add(&engine->enrolment, set);
    omt_set_destroy(&sender->set);
}

static int open_set(omt_engine *engine, omt_sender *sender, const omt_frame *frame, const omt_slot *slot)
{
    discard(engine, sender, "the next set began");
    int64_t skipped = omt_sender_count_skipped(sender, &frame->info, slot);
    omt_ledger_count(&engine->ledger, &engine->ledger.missing, skipped);
    if (skipped > 0)
        omt_ledger_announce(&engine->ledger, "missing", slot->set, NULL,
                            "%" PRId64 " frames never came before set %" PRId64, skipped, slot->set);
    if (omt_sender_open(sender, frame, slot, engine->tape))
        return OMT_ENOMEM;
    sender->fate = admit(engine, sender->set, &sender->cause);
    return 0;
}

static void gather(omt_engine *engine, omt_sender *sender, omt_frame *frame, const omt_slot *slot)
{
    omt_ledger *ledger = &engine->ledger;
    omt_placement placement = omt_sender_place(sender, frame, slot);
    if (placement == OMT_PLACE_REPEATED || placement == OMT_PLACE_LATE) {
        bool late = placement == OMT_PLACE_LATE;
        omt_fate fate = late ? OMT_FATE_INCOMPLETE : OMT_FATE_DUPLICATE;
        hand_over_frame(engine, frame, fate);
        omt_ledger_count(ledger, &ledger->missing, -late);
        omt_ledger_lose(ledger, fate, 1, slot->set,
                        late ? &(omt_error){"one of its frames came after the next set had begun"}
                             : &(omt_error){"a frame came twice"});
        return;
    }
    if (placement == OMT_PLACE_NEW_SET && open_set(engine, sender, frame, slot)) {
        hand_over_frame(engine, frame, OMT_FATE_SET_REFUSED);
        omt_ledger_lose(ledger, OMT_FATE_SET_REFUSED, 1, slot->set, &(omt_error){"out of memory"});
        return;
    }
    omt_set *set = sender->set;
    if (sender->clip && omt_clip_add(sender->clip, frame, slot))
        note_unrecorded_frame(engine);
    omt_member *member = omt_sender_add(sender, frame, slot);
    if (sender->fate != OMT_FATE_PROCESSED)
        omt_frame_release(&member->frame);
    else if (set->info.role == OMT_ROLE_SAMPLE)
        sender->fate = dispatch(engine, set, member, &sender->cause);
    if (set->arrived < set->slot.size)
        return;
    if (sender->fate == OMT_FATE_PROCESSED)
        complete(engine, sender);
    else
        discard(engine, sender, "");
}

void omt_engine_push(omt_engine *engine, omt_frame *frame)
{
    omt_sender *sender = find_sender(engine, frame->sender);
    omt_slot slot;
    omt_error error;
    if (frame->info.role == OMT_ROLE_DARK) {
        omt_ledger_count(&engine->ledger, &engine->ledger.received, 1);
        discard(engine, sender, "dark frames began");
        omt_sender_restart(sender);
        hand_over_frame(engine, frame, OMT_FATE_PROCESSED);
        omt_darkroom_add(&engine->darkroom, frame);
    } else if (omt_sender_resolve(sender, &frame->info, &engine->method->settings, &slot, &error)) {
        omt_engine_reject(engine, &error);
    } else {
        omt_darkroom_finish(&engine->darkroom);
        omt_ledger_count(&engine->ledger, &engine->ledger.received, 1);
        gather(engine, sender, frame, &slot);
    }
    omt_frame_release(frame);
    sender->last_frame_s = engine->last_frame_s = omt_clock_steady_s();
}

void omt_engine_reject(omt_engine *engine, const omt_error *cause)
{
    omt_ledger_count(&engine->ledger, &engine->ledger.received, 1);
    omt_ledger_lose(&engine->ledger, OMT_FATE_REJECTED, 1, -1, cause);
}

void omt_engine_settle(omt_engine *engine)
{
    omt_workers_flush(engine->workers);
    engine->paused = true;
}

static void finish_pending(omt_engine *engine)
{
    omt_darkroom_finish(&engine->darkroom);
    omt_enrolment_finish(&engine->enrolment);
    omt_engine_settle(engine);
}

void omt_engine_idle(omt_engine *engine)
{
    double now_s = omt_clock_steady_s(), overdue_s = now_s - engine->method->settings.network.set_timeout_s;
    for (omt_sender *sender = engine->senders; sender < engine->senders + MOST_SENDERS; sender++)
        if (sender->set && sender->last_frame_s < overdue_s) {
            discard(engine, sender, "network.set_timeout_s ran out");
            omt_sender_restart(sender);
        }
    if (engine->last_frame_s < overdue_s)
        finish_pending(engine);
    if (now_s > engine->last_trim_s + TRIM_INTERVAL_S) {
        omt_floats_trim(OMT_FLOATS_KEPT_S);
        engine->last_trim_s = now_s;
    }
}

void omt_engine_flush(omt_engine *engine)
{
    for (omt_sender *sender = engine->senders; sender < engine->senders + MOST_SENDERS; sender++) {
        discard(engine, sender, "the frames ended");
        omt_sender_restart(sender);
    }
    finish_pending(engine);
}

/* A new mask or camera map may be meant for a reference that is yet to come, so only a new window
 * is tried. */
int omt_engine_propose(omt_engine *engine, const omt_settings *settings, omt_error *error)
{
    omt_method *method;
    omt_workers *workers;
    int err = omt_method_create(&method, settings, error);
    if (!err && omt_settings_differ(settings, &engine->method->settings,
                                    (const char *[]){"analysis.window_px", "analysis.step_px", NULL}))
        err = omt_library_try_method(engine->library, method, error);
    if (!err)
        err = omt_workers_start(&workers, method, &engine->ledger, error);
    if (err) {
        omt_method_destroy(&method);
        return err;
    }
    withdraw_proposal(engine);
    engine->proposed_method = method;
    engine->proposed_workers = workers;
    return 0;
}

bool omt_engine_is_between_sets(const omt_engine *engine, bool of_all)
{
    for (const omt_sender *sender = engine->senders; sender < engine->senders + MOST_SENDERS; sender++)
        if (sender->set && (of_all || sender->last_frame_s == engine->last_frame_s))
            return false;
    return !engine->enrolment.sets_left && !engine->darkroom.mean.frames;
}

void omt_engine_adopt(omt_engine *engine)
{
    for (omt_sender *sender = engine->senders; sender < engine->senders + MOST_SENDERS; sender++)
        discard(engine, sender, "the settings changed");
    finish_pending(engine);
    omt_workers_stop(&engine->workers);
    omt_library_set_method(engine->library, engine->proposed_method);
    omt_method_destroy(&engine->method);
    engine->method = engine->proposed_method;
    engine->workers = engine->proposed_workers;
    engine->enrolment.method = engine->darkroom.method = engine->method;
    engine->proposed_method = NULL;
    engine->proposed_workers = NULL;
}

void omt_engine_capture(omt_engine *engine, const char *name, int sets)
{
    pthread_mutex_lock(&engine->capture_lock);
    snprintf(engine->capture_name, sizeof engine->capture_name, "%s", name);
    engine->capture_sets = sets;
    engine->captured_sets = 0;
    pthread_mutex_unlock(&engine->capture_lock);
}

void omt_engine_record(omt_engine *engine, int tape)
{
    engine->tape = tape;
}

json_t *omt_engine_status(omt_engine *engine)
{
    return omt_ledger_describe(&engine->ledger);
}

double omt_engine_stalled_s(omt_engine *engine)
{
    return omt_ledger_stalled_s(&engine->ledger);
}

void omt_engine_announce(omt_engine *engine, const char *type, const char *message)
{
    omt_ledger_announce(&engine->ledger, type, -1, NULL, "%s", message);
}

omt_library *omt_engine_library(omt_engine *engine)
{
    return engine->library;
}

const omt_method *omt_engine_method(const omt_engine *engine)
{
    return engine->method;
}
