/* From the responses of samples with known D to the points of a calibrated curve. */
#pragma once

#include "base/error.h"

typedef struct {
    double rate_per_s; /* D q^2 */
    double response, sigma;
    double shared_sigma; /* the part of sigma that is the reference's, which pooling does not reduce */
    const char *source;  /* for messages; borrowed */
} omt_response_point;

/* Sorts the measurements by rate, and pools those too close to tell apart. `pooled` needs room for `count`.
 * Returns the number of pooled points, or fails if they contradict each other or R does not fall. */
int omt_response_pool(omt_response_point *measured, int count, omt_response_point *pooled, omt_error *error);
