/* The response R against Omega = D q^2 tau, both ways (Eq. 6 and 14), for any tracer.
 * It is tabulated against y = 1 / (1 + Omega), in which it is a straight line for one exponential. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "memory.h"

enum { OMT_CURVE_INTERVALS = 4096 };

typedef struct {
    double tau_s;
    bool straight;
    bool open_ended;     /* goes on past R = 1, to the negative Omega that noise can ask for */
    float y_low, y_high; /* the range that the table spans */
    float response[OMT_CURVE_INTERVALS + 1];
} omt_curve;

/* Fails if the kernel's response is not one-to-one. */
int omt_curve_from_memory(omt_curve *curve, const omt_memory *memory, omt_error *error);

/* Interpolates measured points, given in any order, with rate = D q^2. Fails unless R falls as the rate
 * rises. */
int omt_curve_from_points(omt_curve *curve, const double *rate_per_s, const double *response, int count,
                          omt_error *error);

/* Omega for each response; NaN outside the curve's range. */
void omt_curve_invert(const omt_curve *curve, const float *response, int count, float *omega);

/* R and dR/dOmega at each Omega. Past its ends the curve is continued straight in y. */
void omt_curve_evaluate(const omt_curve *curve, const float *omega, int count, float *response, float *slope);

/* The Omega at which the relative sensitivity, Omega |dR/dOmega|, peaks (Eq. 12 and 13). */
double omt_curve_best_omega(const omt_curve *curve);
