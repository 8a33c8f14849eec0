/* The field engine: the steady light of infinitely many tracers, from the diffusion equation. */
#pragma once

#include "rig.h"
#include "stop.h"

typedef struct omt_field omt_field;

/* The rig must outlive the engine, which one thread at a time may use. */
int omt_field_create(omt_field **out, const omt_rig *rig, omt_error *error);
void omt_field_destroy(omt_field **field);

/* Works out the light of a frame. */
int omt_field_light(omt_field *field, int64_t set, int index, omt_stop stop, omt_error *error);

/* One row of that light, in units of the mean, valid until the next call. */
const float *omt_field_row(omt_field *field, int y);
