/* Accounts for every frame, and tells the engine's user what happened. Any thread. */
#pragma once

#include <pthread.h>

#include "base/result.h"

struct omt_clip;

/* Where results and events go. All may be called from any of the engine's threads, and may wait. */
typedef struct {
    /* One call at a time, in the order in which the sets were completed. Takes the result. */
    void (*result)(void *user, omt_result *result);
    /* An object with "type", "message" and, where there is one, "set". Calls may overlap. Borrows
     * the event. */
    void (*event)(void *user, const json_t *event);
    /* Called on the feeding thread while the engine records. Takes the clip. NULL stands for one frame that
     * there was no memory to keep. */
    void (*clip)(void *user, struct omt_clip *clip);
    void *user;
} omt_sink;

/* What became of a frame. All from OMT_FATE_INCOMPLETE on count as dropped. */
typedef enum {
    OMT_FATE_PROCESSED,
    OMT_FATE_REJECTED,
    OMT_FATE_INCOMPLETE,
    OMT_FATE_DUPLICATE,
    OMT_FATE_NO_REFERENCE,
    OMT_FATE_REFERENCE_REFUSED,
    OMT_FATE_DARK_REFUSED,
    OMT_FATE_SET_REFUSED,
    OMT_FATE_OVERLOAD,
    OMT_FATES,
} omt_fate;

typedef struct {
    omt_sink sink;
    pthread_mutex_t lock;
    int64_t received, missing, results, fates[OMT_FATES];
    int64_t jobs;      /* that the workers have in hand, or waiting */
    double last_job_s; /* when one last ended, or came to idle workers */
} omt_ledger;

const char *omt_fate_name(omt_fate fate);

void omt_ledger_init(omt_ledger *ledger, const omt_sink *sink);
void omt_ledger_clear(omt_ledger *ledger);

/* Adds to one of the ledger's own counters, and returns its new value. */
int64_t omt_ledger_count(omt_ledger *ledger, int64_t *counter, int64_t amount);

/* Notes that a job has been queued (1) or has ended (-1). */
void omt_ledger_note_job(omt_ledger *ledger, int change);

/* How long workers have had jobs without ending one; 0 while they are idle. */
double omt_ledger_stalled_s(omt_ledger *ledger);

/* Sends an event. `set` is -1 if there is none. Takes `details`, whose keys join the event; it may
 * be NULL. */
void omt_ledger_announce(omt_ledger *ledger, const char *type, int64_t set, json_t *details,
                         const char *format, ...) __attribute__((format(printf, 5, 6)));

/* Counts frames that came to nothing, and announces why, with the fate's name as the event's type. */
void omt_ledger_lose(omt_ledger *ledger, omt_fate fate, int frames, int64_t set, const omt_error *cause);

/* A new object: "frames" (received = processed + rejected + dropped + pending; missing), "dropped" by cause,
 * "results". */
json_t *omt_ledger_describe(omt_ledger *ledger);
