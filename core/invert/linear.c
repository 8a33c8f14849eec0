#include "linear.h"

#include <string.h>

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

static void add_to_normal(symmetric *restrict normal, const omt_observation *o, int unknowns, bool weighted,
                          int count)
{
    float weight[OMT_BLOCK_CELLS];
    for (int i = 0; i < count; i++)
        weight[i] = weighted ? 1 / o->variance[i] : 1;
    for (int a = 0; a < unknowns; a++)
        for (int b = a; b < unknowns; b++)
            for (int i = 0; i < count; i++)
                normal->at[a][b][i] += weight[i] * o->coefficients[a] * o->coefficients[b];
}

static void add_to_solution(omt_solution *restrict solution, const symmetric *restrict inverse,
                            const omt_observation *o, int unknowns, bool weighted, int count)
{
    const double *c = o->coefficients;
    float gain[3][OMT_BLOCK_CELLS];
    for (int i = 0; i < count; i++) {
        float weight = weighted ? 1 / o->variance[i] : 1;
        gain[0][i] = weight * (inverse->at[0][0][i] * c[0] + inverse->at[0][1][i] * c[1] +
                               inverse->at[0][2][i] * c[2]);
        gain[1][i] = weight * (inverse->at[0][1][i] * c[0] + inverse->at[1][1][i] * c[1] +
                               inverse->at[1][2][i] * c[2]);
        gain[2][i] = weight * (inverse->at[0][2][i] * c[0] + inverse->at[1][2][i] * c[1] +
                               inverse->at[2][2][i] * c[2]);
    }
    for (int a = 0; a < unknowns; a++) {
        for (int i = 0; i < count; i++)
            solution->value[a][i] += gain[a][i] * o->value[i];
        for (int b = a; b < unknowns; b++)
            for (int i = 0; i < count; i++)
                solution->covariance[a][b][i] += gain[a][i] * gain[b][i] * o->variance[i];
    }
}

static void add_to_chi2(omt_solution *restrict solution, const omt_observation *o, int count)
{
    float c0 = o->coefficients[0], c1 = o->coefficients[1], c2 = o->coefficients[2];
    for (int i = 0; i < count; i++) {
        float left = o->value[i] - c0 * solution->value[0][i] - c1 * solution->value[1][i] -
                     c2 * solution->value[2][i];
        solution->chi2[i] += left * left / o->variance[i];
    }
}

void omt_linear_solve(omt_solution *solution, const omt_observation *observations, int observation_count,
                      int unknowns, bool weighted, int count)
{
    symmetric normal = {0};
    for (int a = unknowns; a < 3; a++)
        for (int i = 0; i < count; i++)
            normal.at[a][a][i] = 1;
    for (int j = 0; j < observation_count; j++)
        add_to_normal(&normal, &observations[j], unknowns, weighted, count);
    invert(&normal, count);

    memset(solution, 0, sizeof *solution);
    for (int j = 0; j < observation_count; j++)
        add_to_solution(solution, &normal, &observations[j], unknowns, weighted, count);
    for (int j = 0; j < observation_count; j++)
        add_to_chi2(solution, &observations[j], count);
}
