/* One result: named maps on a grid, and a report of how they were made. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include "error.h"
#include "grid.h"
#include "json.h"
#include "limits.h"

#define OMT_UNIT_DIFFUSION "um^2/s"

typedef struct {
    char name[32];
    const char *unit; /* a string constant; empty for a pure number */
    float *values;    /* row by row */
} omt_map;

typedef struct {
    atomic_int holders;
    omt_grid grid;
    double pixel_size_um;
    int64_t sequence;   /* counts results from 0 */
    int64_t set;        /* the last set that went into it */
    double time_s;      /* of the first frame that went into it; NaN if unstated */
    double completed_s; /* by the steady clock, when the last frame reached the engine */
    int tape;           /* the recording that its frames belong to; 0 for none */
    /* An object with "summary" (numbers or null: D_median, D_median_sigma, omega, valid_share and more),
     * "patterns", "reference", "settings" and "warnings". Parts may be shared: only add to them. */
    json_t *report;
    int map_count;
    omt_map maps[OMT_MAX_MAPS];
} omt_result;

/* A result with no maps and an empty report; NULL when memory is out. */
omt_result *omt_result_create(const omt_grid *grid, double pixel_size_um);

/* Adds a holder, and returns the result, which nobody may change from then on. Any thread. */
omt_result *omt_result_hold(omt_result *result);

/* Frees it once every holder has called this. */
void omt_result_destroy(omt_result **result);

/* Adds an uninitialised map, whose name is formatted as by printf. NULL when memory is out. */
float *omt_result_add(omt_result *result, const char *unit, const char *name_format, ...)
    __attribute__((format(printf, 3, 4)));

/* The memory that it takes, but for its report. */
size_t omt_result_bytes(const omt_result *result);

/* NULL if the result has no such map. */
const omt_map *omt_result_find(const omt_result *result, const char *name);

/* A new object with all but the maps' values: version, sequence, set, time_s, shape, grid, pixel_size_um,
 * maps (names and units), and the keys of the report. */
json_t *omt_result_describe(const omt_result *result);
