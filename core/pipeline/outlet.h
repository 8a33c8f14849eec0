/* The last stage, which sees the sets in order: it combines them, numbers the results and hands them on.
 * One thread at a time may use an outlet. */
#pragma once

#include "ledger.h"
#include "reading.h"
#include "scatter.h"

/* What a worker made of one set: a result, a reading that is yet to be combined, or neither and why. */
typedef struct {
    int64_t set;
    int frames;
    double completed_s;
    omt_result *result;
    omt_reading *reading;
    omt_error failure;
} omt_outcome;

/* Start it zeroed but for the first two. */
typedef struct {
    const omt_method *method;
    omt_ledger *ledger;
    omt_reading *total;
    omt_history history;
    double completed_s; /* of the last set in the total */
} omt_outlet;

/* Does all that needs no other set. Any thread. */
void omt_outcome_make(omt_outcome *outcome, const omt_set *set, const omt_method *method);

/* Takes what the outcome holds. */
void omt_outlet_take(omt_outlet *outlet, omt_outcome *outcome);

/* Makes a result of the sets combined so far, if there are any. */
void omt_outlet_flush(omt_outlet *outlet);
void omt_outlet_clear(omt_outlet *outlet);
