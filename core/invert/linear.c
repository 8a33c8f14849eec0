#include "linear.h"

#include "base/wide.h"

/* The upper half of a symmetric matrix, in double: weights can differ by many orders of magnitude. */
typedef struct {
    double at[3][3][OMT_BLOCK_CELLS];
} symmetric;

static void invert(symmetric *m, int count)
{
    for (int i = 0; i < count; i++) {
        double a = m->at[0][0][i], b = m->at[0][1][i], c = m->at[0][2][i];
        double d = m->at[1][1][i], e = m->at[1][2][i], f = m->at[2][2][i];
        double scale = 1 / (a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d));
        m->at[0][0][i] = scale * (d * f - e * e);
        m->at[0][1][i] = scale * (c * e - b * f);
        m->at[0][2][i] = scale * (b * e - c * d);
        m->at[1][1][i] = scale * (a * f - c * c);
        m->at[1][2][i] = scale * (b * c - a * e);
        m->at[2][2][i] = scale * (a * d - b * b);
    }
}

/* The normal equations. An unknown that is not asked for has a 1 on the diagonal, and so comes out as 0. */
typedef struct {
    symmetric matrix;
    double right[3][OMT_BLOCK_CELLS];
} equations;

static void add_observation(equations *restrict e, const omt_observation *o, bool first, int unknowns,
                            bool weighted, int count)
{
    const double c[3] = {o->coefficients[0], o->coefficients[1], o->coefficients[2]};
    const float *value = o->value, *variance = o->variance;
    for (int i = 0; i < count; i++) {
        double weight = 1 / (weighted ? variance[i] : 1.0F), weighed = weight * value[i];
        for (int a = 0; a < 3; a++) {
            e->right[a][i] = (first ? 0 : e->right[a][i]) + weighed * c[a];
            for (int b = a; b < 3; b++)
                e->matrix.at[a][b][i] =
                    (first ? a == b && a >= unknowns : e->matrix.at[a][b][i]) + weight * (c[a] * c[b]);
        }
    }
}

static inline double times_inverse(const symmetric *inverse, int a, int i, double x, double y, double z)
{
    return inverse->at[0][a][i] * x + inverse->at[a < 1 ? a : 1][a < 1 ? 1 : a][i] * y +
           inverse->at[a][2][i] * z;
}

static void add_to_covariance(omt_solution *restrict solution, const symmetric *restrict inverse,
                              const omt_observation *o, int count)
{
    const double c[3] = {o->coefficients[0], o->coefficients[1], o->coefficients[2]};
    const float *variance = o->variance;
    for (int i = 0; i < count; i++) {
        float gain[3];
        for (int a = 0; a < 3; a++)
            gain[a] = times_inverse(inverse, a, i, c[0], c[1], c[2]);
        for (int a = 0; a < 3; a++)
            for (int b = a; b < 3; b++)
                solution->covariance[a][b][i] += gain[a] * gain[b] * variance[i];
    }
}

OMT_WIDE void omt_linear_solve(omt_solution *restrict solution, const omt_observation *observations,
                               int observation_count, int unknowns, bool weighted, int count)
{
    equations e;
    add_observation(&e, observations, true, unknowns, weighted, count);
    for (int j = 1; j < observation_count; j++)
        add_observation(&e, &observations[j], false, unknowns, weighted, count);
    invert(&e.matrix, count);
    for (int i = 0; i < count; i++)
        for (int a = 0; a < 3; a++) {
            solution->value[a][i] =
                times_inverse(&e.matrix, a, i, e.right[0][i], e.right[1][i], e.right[2][i]);
            for (int b = a; b < 3; b++)
                solution->covariance[a][b][i] =
                    (float)e.matrix.at[a][b][i] * (float)(weighted && b < unknowns);
        }
    for (int j = 0; !weighted && j < observation_count; j++)
        add_to_covariance(solution, &e.matrix, &observations[j], count);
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
