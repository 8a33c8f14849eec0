/* Least squares for up to three unknowns, in every cell of a run at once (Eq. 16, 20 and 21). */
#pragma once

#include <stdbool.h>

#include "demod/block.h"

/* One observation in each cell: value = coefficients . unknowns + noise. */
typedef struct {
    double coefficients[3];        /* zero past the number of unknowns */
    const float *value, *variance; /* each with room for a whole block */
} omt_observation;

typedef struct {
    float value[3][OMT_BLOCK_CELLS];
    float covariance[3][3][OMT_BLOCK_CELLS]; /* only [a][b] with a <= b is filled */
} omt_solution;

/* Weighted by the inverse variances, the covariance is the inverse of the Fisher matrix. Unweighted, it is
 * that of the pseudo-inverse's estimate, which is never smaller. */
void omt_linear_solve(omt_solution *solution, const omt_observation *observations, int observation_count,
                      int unknowns, bool weighted, int count);

/* Adds each observation's squared misfit over its variance. */
void omt_linear_add_chi2(float *chi2, const omt_solution *solution, const omt_observation *observations,
                         int observation_count, int count);
