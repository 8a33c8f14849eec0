#include "workers.h"

#include <stdlib.h>
#include <string.h>

#include "base/cores.h"
#include "outlet.h"

/* Either queue always takes a first item, however large. */
static const size_t MOST_QUEUED_BYTES = 48 << 20, MOST_WORKING_BYTES = 256 << 20;
enum { MOST_QUEUED_FRAMES = 256, MOST_TICKETS = 64 };

/* A place in the order of results. */
typedef struct omt_ticket {
    omt_set *set; /* once all its frames are demodulated, until a worker takes it */
    size_t bytes;
    bool done;
    omt_outcome outcome;
    struct omt_ticket *next;
} ticket;

struct omt_workers {
    const omt_method *method;
    omt_outlet outlet;
    pthread_mutex_t lock;
    pthread_cond_t has_work, has_room;
    omt_member *first_job, **last_job;
    ticket *first_ticket, **last_ticket;
    int queued_frames, tickets; /* both count those in hand too */
    size_t queued_bytes, working_bytes;
    bool delivering, stopping;
    int thread_count;
    pthread_t threads[];
};

/* A feeder that waits for room is woken only below this share, since a wake costs as much as a small frame.
 * So a queue that stays above it is behind. */
static const double LOW_WATER = 0.5;

/* The functions down to `work` are called with the lock held. Those that compute let go of it meanwhile. */

static bool frames_fill(const omt_workers *w, double share)
{
    return w->queued_frames >= share * MOST_QUEUED_FRAMES ||
           ((double)w->queued_bytes >= share * (double)MOST_QUEUED_BYTES &&
            w->queued_frames > w->thread_count);
}

static void pass_on_if_done(omt_workers *w, omt_set *set)
{
    if (!set->closed || set->unfinished)
        return;
    if (set->ticket) {
        set->ticket->set = set;
        omt_ledger_note_job(w->outlet.ledger, 1);
        pthread_cond_signal(&w->has_work);
    } else {
        omt_set_destroy(&set);
    }
}

static void demodulate(omt_workers *w)
{
    omt_member *member = w->first_job;
    if (!(w->first_job = member->next_job))
        w->last_job = &w->first_job;
    omt_set *set = member->set;
    pthread_mutex_unlock(&w->lock);
    const omt_baseline_wave *wave = &set->baseline->waves[member->wave];
    int err = omt_sums_compute(&member->sums, &w->method->kernels, wave->window, &set->sensor,
                               &member->frame.image);
    if (!err && wave->gauge)
        err = omt_sums_compute(&member->gauge_sums, &w->method->kernels, wave->gauge, &set->sensor,
                               &member->frame.image);
    omt_frame_release(&member->frame);
    pthread_mutex_lock(&w->lock);
    w->queued_bytes -= omt_image_bytes(&set->image);
    w->queued_frames--;
    set->unfinished--;
    set->failure = err ? err : set->failure;
    pass_on_if_done(w, set);
    if (!frames_fill(w, LOW_WATER))
        pthread_cond_signal(&w->has_room);
}

static void deliver_in_order(omt_workers *w)
{
    while (!w->delivering && w->first_ticket && w->first_ticket->done) {
        ticket *t = w->first_ticket;
        w->delivering = true;
        pthread_mutex_unlock(&w->lock);
        omt_outlet_take(&w->outlet, &t->outcome);
        pthread_mutex_lock(&w->lock);
        w->delivering = false;
        if (!(w->first_ticket = t->next))
            w->last_ticket = &w->first_ticket;
        w->working_bytes -= t->bytes;
        w->tickets--;
        free(t);
        pthread_cond_signal(&w->has_room);
    }
}

static void invert(omt_workers *w, ticket *t)
{
    omt_set *set = t->set;
    t->set = NULL;
    pthread_mutex_unlock(&w->lock);
    omt_outcome_make(&t->outcome, set, w->method);
    omt_set_destroy(&set);
    pthread_mutex_lock(&w->lock);
    t->done = true;
    deliver_in_order(w);
}

/* Sets go before frames, which keeps the latency and the memory low. */
static void *work(void *state)
{
    omt_workers *w = state;
    pthread_mutex_lock(&w->lock);
    for (;;) {
        ticket *ready = w->first_ticket;
        while (ready && !ready->set)
            ready = ready->next;
        if (!ready && !w->first_job) {
            if (w->stopping)
                break;
            pthread_cond_wait(&w->has_work, &w->lock);
            continue;
        }
        if (ready)
            invert(w, ready);
        else
            demodulate(w);
        omt_ledger_note_job(w->outlet.ledger, -1);
    }
    pthread_mutex_unlock(&w->lock);
    return NULL;
}

int omt_workers_start(omt_workers **out, const omt_method *method, omt_ledger *ledger, omt_error *error)
{
    int wanted = omt_cores_to_use(method->settings.analysis.threads);
    omt_workers *w = *out = calloc(1, sizeof *w + wanted * sizeof *w->threads);
    if (!w)
        return OMT_FAIL_MEMORY(error);
    w->method = method;
    w->outlet = (omt_outlet){.method = method, .ledger = ledger};
    w->last_job = &w->first_job;
    w->last_ticket = &w->first_ticket;
    pthread_mutex_init(&w->lock, NULL);
    pthread_cond_init(&w->has_work, NULL);
    pthread_cond_init(&w->has_room, NULL);
    for (; w->thread_count < wanted; w->thread_count++) {
        int cause = pthread_create(&w->threads[w->thread_count], NULL, work, w);
        if (cause) {
            omt_workers_stop(out);
            return OMT_FAIL(error, OMT_ENOMEM, "cannot start %d threads: %s; lower analysis.threads", wanted,
                            strerror(cause));
        }
    }
    return 0;
}

void omt_workers_stop(omt_workers **workers)
{
    omt_workers *w = *workers;
    if (!w)
        return;
    pthread_mutex_lock(&w->lock);
    w->stopping = true;
    pthread_cond_broadcast(&w->has_work);
    pthread_mutex_unlock(&w->lock);
    for (int i = 0; i < w->thread_count; i++)
        pthread_join(w->threads[i], NULL);
    omt_outlet_clear(&w->outlet);
    pthread_cond_destroy(&w->has_room);
    pthread_cond_destroy(&w->has_work);
    pthread_mutex_destroy(&w->lock);
    free(w);
    *workers = NULL;
}

static bool tickets_full(const omt_workers *w)
{
    return w->tickets >= MOST_TICKETS || w->working_bytes >= MOST_WORKING_BYTES;
}

void omt_workers_demodulate(omt_workers *workers, omt_member *member)
{
    pthread_mutex_lock(&workers->lock);
    while (frames_fill(workers, 1))
        pthread_cond_wait(&workers->has_room, &workers->lock);
    *workers->last_job = member;
    workers->last_job = &member->next_job;
    workers->queued_bytes += omt_image_bytes(&member->set->image);
    workers->queued_frames++;
    member->set->unfinished++;
    omt_ledger_note_job(workers->outlet.ledger, 1);
    pthread_cond_signal(&workers->has_work);
    pthread_mutex_unlock(&workers->lock);
}

int omt_workers_close(omt_workers *workers, omt_set **set, bool wanted)
{
    omt_set *closing = *set;
    *set = NULL;
    ticket *t = wanted ? calloc(1, sizeof *t) : NULL;
    pthread_mutex_lock(&workers->lock);
    if (t) {
        while (tickets_full(workers))
            pthread_cond_wait(&workers->has_room, &workers->lock);
        t->bytes = omt_set_working_bytes(&closing->baseline->grid, closing->slot.size,
                                         closing->baseline->wave_count);
        *workers->last_ticket = t;
        workers->last_ticket = &t->next;
        workers->working_bytes += t->bytes;
        workers->tickets++;
    }
    closing->ticket = t;
    closing->closed = true;
    pass_on_if_done(workers, closing);
    pthread_mutex_unlock(&workers->lock);
    return wanted && !t ? OMT_ENOMEM : 0;
}

bool omt_workers_behind(omt_workers *workers)
{
    pthread_mutex_lock(&workers->lock);
    /* The frames of the set just closed may rightly fill the queue; a set still waiting before it may not. */
    bool behind = tickets_full(workers) || (frames_fill(workers, LOW_WATER) && workers->tickets > 1);
    pthread_mutex_unlock(&workers->lock);
    return behind;
}

void omt_workers_flush(omt_workers *workers)
{
    pthread_mutex_lock(&workers->lock);
    while (workers->tickets)
        pthread_cond_wait(&workers->has_room, &workers->lock);
    pthread_mutex_unlock(&workers->lock);
    omt_outlet_flush(&workers->outlet);
}
