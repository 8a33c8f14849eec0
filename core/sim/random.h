/* Counter-based random numbers: each batch is a pure function of its stream and its address in the stream,
 * so batches can be drawn in any order and on any thread. */
#pragma once

#include <stdint.h>

#include "base/frame.h"

enum { OMT_BATCH = 256 };

typedef enum {
    OMT_DRAW_SHOT_AND_READ,
    OMT_DRAW_DIM_SHOT,
    OMT_DRAW_TRACER_COUNT,
    OMT_DRAW_PLACE,
    OMT_DRAW_MOBILITY,
    OMT_DRAW_TETHER,
    OMT_DRAW_STEP,
    OMT_DRAW_MULTIPLICATION,
    OMT_DRAW_FLICKER,
    OMT_DRAW_GRAIN,
    OMT_DRAW_OFFSET,
    OMT_DRAW_GAIN,
    OMT_DRAW_READ_NOISE,
    OMT_DRAW_HOT,
    OMT_DRAW_NAN,
} omt_draw;

typedef struct {
    int seed;
    omt_role role;
    int64_t number; /* of a frame or a set */
} omt_random;

typedef struct {
    omt_draw draw;
    uint32_t major, minor;
} omt_random_address;

/* Each fills 2 OMT_BATCH values. Uniform ones lie in [0, 1); normal ones within 6.7 of zero. */
void omt_random_bits(const omt_random *random, omt_random_address address, uint32_t *bits);
void omt_random_uniform(const omt_random *random, omt_random_address address, float *values);
void omt_random_normal(const omt_random *random, omt_random_address address, float *values);

/* Poisson counts for OMT_BATCH means, none negative. Large means use up the standard normal numbers given;
 * small ones draw from the address. */
void omt_random_poisson(const omt_random *random, omt_random_address address, const float *normal,
                        const float *mean, float *counts);
