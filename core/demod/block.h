/* What the fit of one wavevector needs and gives, for a run of cells small enough to stay in cache.
 * d is a pixel's offset from its cell's centre, w its weight, E = exp(-i q.d), and z = exp(i phase). */
#pragma once

#include <complex.h>

#include "base/floats.h"

enum { OMT_BLOCK_CELLS = 128 };

OMT_INLINE void omt_block_prefetch(const float *run)
{
    omt_floats_prefetch(run, OMT_BLOCK_CELLS * sizeof *run);
}

typedef struct {
    float re[OMT_BLOCK_CELLS], im[OMT_BLOCK_CELLS];
} omt_complex_run;

/* The window's geometry, which edges cut short. */
typedef struct {
    float w[OMT_BLOCK_CELLS], ww[OMT_BLOCK_CELLS]; /* sums of w and of w^2 */
    omt_complex_run we[2];                         /* of w E and w E^2 */
    omt_complex_run wwe[3];                        /* of w^2 E, w^2 E^2 and w^2 E^3 */
} omt_moments;

typedef struct {
    /* In: the frames' plain sums combined with weights beta, and their carrier sums with weights gamma. */
    float plain[OMT_BLOCK_CELLS];
    omt_complex_run carrier;
    omt_moments moments;
    float floor_variance[OMT_BLOCK_CELLS]; /* of a pixel without the sample's light, in electrons squared */

    /* Out. */
    float level[OMT_BLOCK_CELLS], level_variance[OMT_BLOCK_CELLS];
    omt_complex_run contrast;
    float radial_variance[OMT_BLOCK_CELLS], tangential_variance[OMT_BLOCK_CELLS];
    float determinant[OMT_BLOCK_CELLS]; /* 1 at best; 0 where fringe and level cannot be told apart */
} omt_block;

/* A product p of two frame weights, summed over the frames. g is a frame's relative brightness. */
typedef struct {
    float complex floor;   /* sum of p */
    float complex shot;    /* of p g */
    float complex shot_z;  /* of p g z */
    float complex shot_zc; /* of p g conj(z) */
} omt_weight_product;

/* What the choice of weights means for every cell. They are scaled so that the sums of beta g and of
 * gamma g z are both 1. */
typedef struct {
    float complex fringe_in_level;  /* sum of beta g z */
    float complex level_in_fringe;  /* of gamma g */
    float complex mirror_in_fringe; /* of gamma g conj(z) */
    omt_weight_product beta_beta, beta_gamma, gamma_gamma, gamma_norm;
    float excess_noise; /* shot-noise variance per electron */
} omt_design;
