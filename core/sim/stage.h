/* The light that reaches the sensor in one role: an engine's, with the faults that shade it. */
#pragma once

#include "rig.h"
#include "stop.h"

typedef struct omt_stage omt_stage;

/* The rig must outlive the stage, which one thread at a time may use. */
int omt_stage_create(omt_stage **out, const omt_rig *rig, omt_error *error);
void omt_stage_destroy(omt_stage **stage);

/* Works out the light of the frame with this number. */
int omt_stage_light(omt_stage *stage, int64_t number, omt_stop stop, omt_error *error);

/* One row of that light, in units of the rig's simulate.electrons, valid until the next call. */
const float *omt_stage_row(omt_stage *stage, int y);
