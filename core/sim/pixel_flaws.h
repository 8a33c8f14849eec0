/* How single pixels differ from the declared camera. A flaw belongs to a place on the sensor, so it is the
 * same in every frame of every role. Pure functions, for any thread. */
#pragma once

#include "random.h"
#include "rig.h"

/* Of OMT_BATCH pixels in a row. The offset is what makes a pixel hot, or NaN. */
typedef struct {
    float offset_adu[OMT_BATCH], gain_e_per_adu[OMT_BATCH], read_noise_e[OMT_BATCH];
} omt_flaws;

bool omt_flaws_exist(const omt_rig *rig);

/* For the frame's pixels from (x, y) rightward. */
void omt_flaws_draw(omt_flaws *flaws, const omt_rig *rig, int x, int y);
