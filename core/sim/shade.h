/* The faults that change the light between the specimen and the sensor: what dims it, and what adds to it. */
#pragma once

#include "rig.h"

typedef struct omt_shade omt_shade;

/* The rig must outlive it; one thread at a time may use it. Returns OMT_ENOMEM or 0. */
int omt_shade_create(omt_shade **out, const omt_rig *rig);
void omt_shade_destroy(omt_shade **shade);

void omt_shade_begin_frame(omt_shade *shade, int64_t number);

/* Row y of the engine's light, with the faults in it. Valid until the next call. */
const float *omt_shade_row(omt_shade *shade, int y, const float *light);
