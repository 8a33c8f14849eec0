/* The median of a list that may be empty. */
#pragma once

#include <gsl/gsl_statistics_float.h>
#include <math.h>

#define OMT_MEDIAN_OF_ABSOLUTE_NORMAL 0.6745

/* Reorders the values, none of which may be NaN. NaN if there are none. */
static inline double omt_median(float *values, size_t count)
{
    return count ? gsl_stats_float_median(values, 1, count) : NAN;
}
