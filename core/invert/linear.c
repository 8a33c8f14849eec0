#include "linear.h"

#include "base/wide.h"

/* Four cells at a time, so that their equations stay in registers. Those are in double, since weights can
 * differ by many orders of magnitude. */
enum { LANES = 4 };
typedef double doubles __attribute__((vector_size(LANES * sizeof(double))));
typedef float floats __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));

#define WIDEN(values) __builtin_convertvector(values, doubles)
#define NARROW(values) __builtin_convertvector(values, floats)

/* The upper half of a symmetric matrix, row by row. */
enum { ENTRIES = 6 };
static const int ROW[ENTRIES] = {0, 0, 0, 1, 1, 2}, COLUMN[ENTRIES] = {0, 1, 2, 1, 2, 2};

static inline void invert(doubles m[ENTRIES])
{
    doubles a = m[0], b = m[1], c = m[2], d = m[3], e = m[4], f = m[5];
    m[0] = d * f - e * e, m[1] = c * e - b * f, m[2] = b * e - c * d;
    m[3] = a * f - c * c, m[4] = b * c - a * e, m[5] = a * d - b * b;
    doubles scale = 1 / (a * m[0] + b * m[1] + c * m[2]);
    for (int k = 0; k < ENTRIES; k++)
        m[k] *= scale;
}

static inline void multiply(const doubles m[ENTRIES], const doubles by[3], floats product[3])
{
    product[0] = NARROW(m[0] * by[0] + m[1] * by[1] + m[2] * by[2]);
    product[1] = NARROW(m[1] * by[0] + m[3] * by[1] + m[4] * by[2]);
    product[2] = NARROW(m[2] * by[0] + m[4] * by[1] + m[5] * by[2]);
}

static inline void propagate(const doubles inverse[ENTRIES], const omt_observation *o, int i,
                             floats covariance[ENTRIES])
{
    doubles coefficients[3];
    floats gain[3];
    for (int a = 0; a < 3; a++)
        coefficients[a] = (doubles){0} + o->coefficients[a];
    multiply(inverse, coefficients, gain);
    for (int k = 0; k < ENTRIES; k++)
        covariance[k] += gain[ROW[k]] * gain[COLUMN[k]] * *(const floats *)(o->variance + i);
}

OMT_WIDE void omt_linear_solve(omt_solution *solution, const omt_observation *observations,
                               int observation_count, int unknowns, bool weighted, int count)
{
    const omt_observation *end = observations + observation_count;
    for (int i = 0; i < count; i += LANES) {
        /* An unknown that is not asked for has a 1 on the diagonal, and so comes out as 0. */
        doubles matrix[ENTRIES], right[3] = {0};
        for (int k = 0; k < ENTRIES; k++)
            matrix[k] = (doubles){0} + (double)(ROW[k] == COLUMN[k] && ROW[k] >= unknowns);
        for (const omt_observation *o = observations; o < end; o++) {
            doubles weight = WIDEN(weighted ? 1 / *(const floats *)(o->variance + i) : (floats){0} + 1),
                    value = WIDEN(*(const floats *)(o->value + i)), weighed[3];
            for (int a = 0; a < 3; a++) {
                weighed[a] = weight * o->coefficients[a];
                right[a] += weighed[a] * value;
            }
            for (int k = 0; k < ENTRIES; k++)
                matrix[k] += weighed[ROW[k]] * o->coefficients[COLUMN[k]];
        }
        invert(matrix);
        floats values[3], covariance[ENTRIES];
        multiply(matrix, right, values);
        for (int k = 0; k < ENTRIES; k++)
            covariance[k] = NARROW(matrix[k]) * (float)(weighted && COLUMN[k] < unknowns);
        for (const omt_observation *o = observations; !weighted && o < end; o++)
            propagate(matrix, o, i, covariance);
        for (int a = 0; a < 3; a++)
            *(floats *)(solution->value[a] + i) = values[a];
        for (int k = 0; k < ENTRIES; k++)
            *(floats *)(solution->covariance[ROW[k]][COLUMN[k]] + i) = covariance[k];
    }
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
