/* A histogram, spanned by a sample of the values, says which bin holds each rank. Only those bins are then
 * searched. */
#include "ranks.h"

#include <float.h>
#include <gsl/gsl_statistics_float.h>
#include <stdint.h>

#include "base/wide.h"

enum { SAMPLES = 64, BINS = 1024, RUN = 256 };

typedef struct {
    float low, per_width;
} scale;

static scale span_sample(const float *values, size_t length)
{
    float sample[SAMPLES];
    for (size_t i = 0; i < SAMPLES; i++)
        sample[i] = values[(i * UINT64_C(2654435761)) % length];
    float low = gsl_stats_float_select(sample, 1, SAMPLES, SAMPLES / 8),
          high = gsl_stats_float_select(sample, 1, SAMPLES, SAMPLES - 1 - SAMPLES / 8);
    return high - low > BINS / FLT_MAX && high - low < FLT_MAX ? (scale){low, BINS / (high - low)}
                                                               : (scale){0, 1};
}

OMT_WIDE static size_t find_bins(scale s, const float *values, size_t left, int *bins)
{
    size_t count = left < RUN ? left : RUN;
    for (size_t i = 0; i < count; i++) {
        float place = (values[i] - s.low) * s.per_width;
        place = place > 0 ? place : 0;
        bins[i] = (int)(place < BINS - 1 ? place : BINS - 1);
    }
    return count;
}

void omt_ranks_find(float *values, size_t length, const size_t *ranks, int count, float *found)
{
    scale s = span_sample(values, length);
    uint32_t sizes[BINS] = {0};
    int bins[RUN];
    for (size_t first = 0; first < length; first += RUN)
        for (size_t i = 0, run = find_bins(s, values + first, length - first, bins); i < run; i++)
            sizes[bins[i]]++;

    unsigned char wanted[BINS] = {0};
    size_t kept = 0;
    for (size_t bin = 0, end = 0, k = 0; k < (size_t)count; bin++)
        for (end += sizes[bin]; k < (size_t)count && ranks[k] < end; k++)
            wanted[bin] = 1;
    for (size_t first = 0; first < length; first += RUN)
        for (size_t i = 0, run = find_bins(s, values + first, length - first, bins); i < run; i++)
            if (wanted[bins[i]])
                values[kept++] = values[first + i];

    for (size_t bin = 0, end = 0, passed = 0, k = 0; k < (size_t)count; bin++) {
        passed += wanted[bin] ? 0 : sizes[bin];
        for (end += sizes[bin]; k < (size_t)count && ranks[k] < end; k++)
            found[k] = gsl_stats_float_select(values, 1, kept, ranks[k] - passed);
    }
}
