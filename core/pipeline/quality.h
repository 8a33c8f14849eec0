/* Judges a result, and says in plain words what is doubtful about it. */
#pragma once

#include "invert/maps.h"
#include "reading.h"

/* Adds "quality" to the summary, and the warnings. Returns OMT_ENOMEM or 0. */
int omt_quality_assess(omt_result *result, const omt_fit_report *fit, const omt_reading *reading,
                       const omt_method *method);

enum { OMT_HISTORY_CELLS = 1024 };

/* A sample of the last result's cells. Start it zeroed. */
typedef struct {
    json_t *reference; /* held; another one makes the cells incomparable */
    float difference[OMT_HISTORY_CELLS], variance[OMT_HISTORY_CELLS];
} omt_history;

/* Compares how D changed since the last result with its errors, and notes this result in the history. */
void omt_quality_follow(omt_result *result, omt_history *history);
void omt_history_clear(omt_history *history);
