/* From a decay of any shape to a memory kernel. */
#pragma once

#include "base/error.h"
#include "memory.h"

/* Two columns of numbers: a decay (time in s, signal), or a calibration (D q^2 in 1/s, R). */
typedef struct {
    int count;
    double *x, *y;
} omt_points;

/* Fails unless the times rise, and all values are of a sane size. */
int omt_decay_check_points(const omt_points *decay, omt_error *error);

/* Writes a decay, taken as straight between its points, as a sum of exponentials with the same response.
 * Time counts from the excitation. Fails if the decay is cut short, or no such sum comes close. */
int omt_decay_to_memory(const omt_points *decay, omt_memory *memory, omt_error *error);

/* The same for exp(-(t / tau)^stretch). */
int omt_stretched_to_memory(double tau_s, double stretch, omt_memory *memory, omt_error *error);
