/* The threads that demodulate frames and turn sets into results. They finish in any order, and results leave
 * in the order in which the sets were closed. One thread at a time may call these functions. */
#pragma once

#include "ledger.h"
#include "method.h"
#include "set.h"

typedef struct omt_workers omt_workers;

int omt_workers_start(omt_workers **out, const omt_method *method, omt_ledger *ledger, omt_error *error);

/* Finishes what was queued first. Sets that were not yet combined into a result are lost. */
void omt_workers_stop(omt_workers **workers);

/* Queues a frame of a set that has its baseline. Waits while the queue is full. */
void omt_workers_demodulate(omt_workers *workers, omt_member *member);

/* Takes the set. With `wanted` it gives a result; else it is freed once no worker holds it.
 * Waits while too many results are under way. Returns OMT_ENOMEM, having dropped the set, or 0. */
int omt_workers_close(omt_workers *workers, omt_set **set, bool wanted);

/* Whether one of the two calls above would soon have to wait. */
bool omt_workers_behind(omt_workers *workers);

/* Waits for every closed set, and makes a result of those that were waiting to be combined. */
void omt_workers_flush(omt_workers *workers);
