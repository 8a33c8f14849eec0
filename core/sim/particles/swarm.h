/* All the tracers of one specimen. They are taken through a whole set at once, on several threads, and the
 * set's light is kept until another is asked for. */
#pragma once

#include "sim/rig.h"
#include "sim/stop.h"

typedef struct omt_swarm omt_swarm;

/* The rig must outlive the swarm, which one thread at a time may use. */
int omt_swarm_create(omt_swarm **out, const omt_rig *rig, int halo_px, omt_error *error);
void omt_swarm_destroy(omt_swarm **swarm);

/* The unblurred light of one frame, in units of the mean, on the frame's pixels and a halo around them. */
int omt_swarm_light(omt_swarm *swarm, int64_t set, int index, float *view, omt_stop stop, omt_error *error);
