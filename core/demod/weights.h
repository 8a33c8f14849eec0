/* How the frames of one wavevector are weighted in the fit. */
#pragma once

#include <stdbool.h>

#include "block.h"

typedef struct {
    double phase_rad;
    double brightness;    /* relative to the other frames */
    double beta;          /* the weight of its plain sums */
    double complex gamma; /* and of its carrier sums */
} omt_step;

/* Chooses each step's weights from the phases and brightnesses, and describes them in the design.
 * Returns whether they cancel the sample's texture, as two or more well-spread phases do. */
bool omt_weights_choose(omt_step *steps, int count, omt_design *design);
