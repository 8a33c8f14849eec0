/* The wavevectors of a set, grouped by their period. */
#pragma once

#include "response.h"

typedef struct {
    int count; /* of periods, in the order in which they first appear */
    int of_wavevector[OMT_MAX_WAVEVECTORS];
    double q2_per_um2[OMT_MAX_WAVEVECTORS]; /* each period's mean */
    int directions[OMT_MAX_WAVEVECTORS];    /* each period's independent ones */
    int all_directions;
} omt_periods;

/* Periods within 15% count as one. So do directions within 3 degrees, and q and -q. */
omt_periods omt_periods_group(const omt_measurement *measurements, int count);
