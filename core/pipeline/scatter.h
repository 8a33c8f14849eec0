/* Holds the scatter of D over time against its error maps. */
#pragma once

#include "base/result.h"

enum { OMT_HISTORY_CELLS = 1024 };

/* A sample of the last result's cells. Start it zeroed. */
typedef struct {
    json_t *reference; /* held; another one makes the cells incomparable */
    float difference[OMT_HISTORY_CELLS], variance[OMT_HISTORY_CELLS];
} omt_history;

/* Compares how D changed since the last result with its errors, and notes this result in the history. */
void omt_scatter_follow(omt_result *result, omt_history *history);
void omt_history_clear(omt_history *history);

/* Warns if a ratio of scatter to error, measured on that many independent cells, is clearly not 1. */
void omt_scatter_warn(json_t *warnings, double ratio, double independent_cells);

/* How many independent valid cells a result has, when at most `most` are looked at. */
double omt_scatter_count_cells(const omt_result *result, double most);
