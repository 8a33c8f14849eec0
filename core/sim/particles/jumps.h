/* The random part of each step of a batch of tracers, with the correlations in time that the transport model
 * has. Each jump is normal with unit variance; the caller scales it. */
#pragma once

#include "plan.h"
#include "sim/random.h"

typedef struct omt_jumps omt_jumps;

/* The memory that one omt_jumps takes, to within a few pages. */
double omt_jumps_bytes(const omt_rig *rig, const omt_plan *plan);

/* The rig must outlive it; one thread at a time may use it. Returns OMT_ENOMEM or 0. */
int omt_jumps_create(omt_jumps **out, const omt_rig *rig, const omt_plan *plan);
void omt_jumps_destroy(omt_jumps **jumps);

void omt_jumps_start(omt_jumps *jumps, const omt_random *random, uint32_t batch);

/* OMT_BATCH jumps along x, then as many along y, valid until the next call. At most plan->steps calls may
 * follow a start. */
const float *omt_jumps_next(omt_jumps *jumps, const omt_leg *leg);
