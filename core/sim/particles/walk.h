/* Takes one batch of tracers through a whole set, and tallies their light. */
#pragma once

#include "arena.h"
#include "jumps.h"
#include "sim/stop.h"

/* What one sample of a tracer in mean light adds to a tally. Whole numbers add up the same in any order. */
enum { OMT_TALLY_UNIT = 1 << 16 };

typedef struct {
    const omt_plan *plan;
    const omt_arena *arena;
    omt_random random;
    int64_t tracers;
    omt_stop stop;
} omt_walk;

/* A frame's tally is the view, row by row, and then room for the light that misses it. */
static inline size_t omt_walk_tally_length(const omt_arena *arena)
{
    return (size_t)arena->view_px[0] * arena->view_px[1] + OMT_BATCH;
}

/* Adds to the tallies, one for each frame of the set. Any thread that has its own jumps and tallies.
 * Returns false if it was stopped, which leaves the tallies incomplete. */
bool omt_walk_batch(const omt_walk *walk, uint32_t batch, omt_jumps *jumps, int64_t *tallies);
