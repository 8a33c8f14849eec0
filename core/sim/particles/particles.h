/* The particle engine: the light of single tracers, each with its own path and memory. */
#pragma once

#include "sim/rig.h"
#include "sim/stop.h"

typedef struct omt_particles omt_particles;

/* The rig must outlive the engine, which one thread at a time may use. */
int omt_particles_create(omt_particles **out, const omt_rig *rig, omt_error *error);
void omt_particles_destroy(omt_particles **particles);

/* Works out the light of a frame. The first call for a set does the whole set's work. */
int omt_particles_light(omt_particles *particles, int64_t set, int index, omt_stop stop, omt_error *error);

/* One row of that light, in units of the mean, valid until the next call. */
const float *omt_particles_row(omt_particles *particles, int y);
