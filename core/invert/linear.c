#include "linear.h"

#include <string.h>

#include "base/limits.h"
#include "base/wide.h"

/* The upper half of a symmetric matrix, row by row. */
enum { ENTRIES = 6 };
static const int ROW[ENTRIES] = {0, 0, 0, 1, 1, 2}, COLUMN[ENTRIES] = {0, 1, 2, 1, 2, 2};

/* What one observation adds to the normal matrix, for each unit of its weight. */
static inline void find_products(const omt_observation *o, double products[ENTRIES])
{
    for (int k = 0; k < ENTRIES; k++)
        products[k] = o->coefficients[ROW[k]] * o->coefficients[COLUMN[k]];
}

/* An unknown that is not asked for has a 1 on the diagonal, and so comes out as 0. */
static inline double empty_entry(int k, int unknowns)
{
    return ROW[k] == COLUMN[k] && ROW[k] >= unknowns;
}

/* Writes the inverse times the determinant, and returns 1 over that. */
static inline double invert(double a, double b, double c, double d, double e, double f, double m[ENTRIES])
{
    m[0] = d * f - e * e, m[1] = c * e - b * f, m[2] = b * e - c * d;
    m[3] = a * f - c * c, m[4] = b * c - a * e, m[5] = a * d - b * b;
    return 1 / (a * m[0] + b * m[1] + c * m[2]);
}

static inline void multiply(const double m[ENTRIES], double x, double y, double z, double product[3])
{
    product[0] = m[0] * x + m[1] * y + m[2] * z;
    product[1] = m[1] * x + m[3] * y + m[4] * z;
    product[2] = m[2] * x + m[4] * y + m[5] * z;
}

/* The normal equations of a run. They are in double, since weights can differ by many orders of magnitude. */
typedef struct {
    double matrix[ENTRIES][OMT_BLOCK_CELLS], right[3][OMT_BLOCK_CELLS];
} equations;

/* Four cells at a time, so that their sums stay in registers. */
enum { LANES = 4 };
typedef double doubles
    __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef float floats __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));

static void set_up(equations *e, const omt_observation *observations, int observation_count, int unknowns,
                   int count)
{
    double products[OMT_MAX_WAVEVECTORS][ENTRIES], empty[ENTRIES];
    for (int j = 0; j < observation_count; j++)
        find_products(&observations[j], products[j]);
    for (int k = 0; k < ENTRIES; k++)
        empty[k] = empty_entry(k, unknowns);
    for (int i = 0; i < count; i += LANES) {
        doubles matrix[ENTRIES] = {0}, right[3] = {0};
        for (int k = 0; k < ENTRIES; k++)
            matrix[k] += empty[k];
        for (int j = 0; j < observation_count; j++) {
            const omt_observation *o = &observations[j];
            floats w = 1 / *(const floats *)(o->variance + i), v = *(const floats *)(o->value + i);
            doubles weight = {w[0], w[1], w[2], w[3]}, weighed = weight * (doubles){v[0], v[1], v[2], v[3]};
            for (int a = 0; a < 3; a++)
                right[a] += weighed * o->coefficients[a];
            for (int k = 0; k < ENTRIES; k++)
                matrix[k] += weight * products[j][k];
        }
        for (int k = 0; k < ENTRIES; k++)
            *(doubles *)(e->matrix[k] + i) = matrix[k];
        for (int a = 0; a < 3; a++)
            *(doubles *)(e->right[a] + i) = right[a];
    }
}

static void solve_weighted(omt_solution *restrict solution, const omt_observation *observations,
                           int observation_count, int unknowns, int count)
{
    equations e;
    set_up(&e, observations, observation_count, unknowns, count);
    for (int i = 0; i < count; i++) {
        double inverse[ENTRIES], values[3];
        double scale = invert(e.matrix[0][i], e.matrix[1][i], e.matrix[2][i], e.matrix[3][i], e.matrix[4][i],
                              e.matrix[5][i], inverse);
        multiply(inverse, e.right[0][i], e.right[1][i], e.right[2][i], values);
        for (int a = 0; a < 3; a++)
            solution->value[a][i] = scale * values[a];
        for (int k = 0; k < ENTRIES; k++)
            solution->covariance[ROW[k]][COLUMN[k]][i] = scale * inverse[k];
    }
    for (int a = unknowns; a < 3; a++)
        memset(solution->covariance[a][a], 0, sizeof solution->covariance[a][a]);
}

/* All cells share one matrix, so each observation has a fixed gain. */
static void solve_unweighted(omt_solution *restrict solution, const omt_observation *observations,
                             int observation_count, int unknowns, int count)
{
    double m[ENTRIES], products[ENTRIES], inverse[ENTRIES];
    for (int k = 0; k < ENTRIES; k++)
        m[k] = empty_entry(k, unknowns);
    for (int j = 0; j < observation_count; j++) {
        find_products(&observations[j], products);
        for (int k = 0; k < ENTRIES; k++)
            m[k] += products[k];
    }
    double scale = invert(m[0], m[1], m[2], m[3], m[4], m[5], inverse);
    memset(solution, 0, sizeof *solution);
    for (const omt_observation *o = observations; o < observations + observation_count; o++) {
        double g[3];
        multiply(inverse, scale * o->coefficients[0], scale * o->coefficients[1], scale * o->coefficients[2],
                 g);
        float gain[3] = {g[0], g[1], g[2]};
        for (int i = 0; i < count; i++) {
            float value = o->value[i], variance = o->variance[i];
            for (int a = 0; a < 3; a++)
                solution->value[a][i] += gain[a] * value;
            for (int k = 0; k < ENTRIES; k++)
                solution->covariance[ROW[k]][COLUMN[k]][i] += gain[ROW[k]] * gain[COLUMN[k]] * variance;
        }
    }
}

OMT_WIDE void omt_linear_solve(omt_solution *solution, const omt_observation *observations,
                               int observation_count, int unknowns, bool weighted, int count)
{
    if (weighted)
        solve_weighted(solution, observations, observation_count, unknowns, count);
    else
        solve_unweighted(solution, observations, observation_count, unknowns, count);
}

OMT_WIDE void omt_linear_add_chi2(float *restrict chi2, const omt_solution *solution,
                                  const omt_observation *observations, int observation_count, int count)
{
    for (const omt_observation *o = observations; o < observations + observation_count; o++) {
        float c0 = o->coefficients[0], c1 = o->coefficients[1], c2 = o->coefficients[2];
        for (int i = 0; i < count; i++) {
            float left = o->value[i] - c0 * solution->value[0][i] - c1 * solution->value[1][i] -
                         c2 * solution->value[2][i];
            chi2[i] += left * left / o->variance[i];
        }
    }
}
