/* The least squares of a run of cells, against GSL's singular value decomposition. */
#include <gsl/gsl_multifit.h>
#include <gsl/gsl_rng.h>

#include "check.h"
#include "invert/linear.h"

enum { SEED = 5, MOST = 5, CELLS = OMT_BLOCK_CELLS - 3 };

typedef struct {
    int count, unknowns;
    bool weighted;
    omt_observation observations[MOST];
    float values[MOST][OMT_BLOCK_CELLS], variances[MOST][OMT_BLOCK_CELLS];
} problem;

/* The variances span six orders of magnitude. */
static void draw(problem *p, gsl_rng *rng)
{
    for (int j = 0; j < p->count; j++) {
        double angle = 2 * M_PI * (j + 0.5 * gsl_rng_uniform(rng)) / p->count;
        p->observations[j] =
            (omt_observation){{1, p->unknowns > 1 ? cos(angle) : 0, p->unknowns > 2 ? sin(angle) : 0},
                              p->values[j],
                              p->variances[j]};
        for (int i = 0; i < OMT_BLOCK_CELLS; i++) {
            p->values[j][i] = gsl_rng_uniform(rng);
            p->variances[j][i] = pow(10, -6 * gsl_rng_uniform(rng));
        }
    }
}

/* The estimate is linear in the values, so fitting a 1 in one of them gives that one's gain. */
static void find_gain(const problem *p, int cell, int observation, double gain[3])
{
    double design[MOST * 3], weights[MOST], unit[MOST] = {0}, covariance[9], chi2;
    for (int j = 0; j < p->count; j++) {
        weights[j] = p->weighted ? 1.0 / p->variances[j][cell] : 1;
        for (int a = 0; a < p->unknowns; a++)
            design[j * p->unknowns + a] = p->observations[j].coefficients[a];
    }
    unit[observation] = 1;
    gsl_matrix_view x = gsl_matrix_view_array(design, p->count, p->unknowns),
                    c = gsl_matrix_view_array(covariance, p->unknowns, p->unknowns);
    gsl_vector_view w = gsl_vector_view_array(weights, p->count), y = gsl_vector_view_array(unit, p->count),
                    fit = gsl_vector_view_array(gain, p->unknowns);
    gsl_multifit_linear_workspace *work = gsl_multifit_linear_alloc(p->count, p->unknowns);
    gsl_multifit_wlinear(&x.matrix, &w.vector, &y.vector, &fit.vector, &c.matrix, &chi2, work);
    gsl_multifit_linear_free(work);
}

static void check_cell(const problem *p, const omt_solution *found, int i)
{
    double value[3] = {0}, covariance[3][3] = {0};
    for (int j = 0; j < p->count; j++) {
        double gain[3] = {0};
        find_gain(p, i, j, gain);
        for (int a = 0; a < 3; a++) {
            value[a] += gain[a] * p->values[j][i];
            for (int b = 0; b < 3; b++)
                covariance[a][b] += gain[a] * gain[b] * p->variances[j][i];
        }
    }
    for (int a = 0; a < 3; a++) {
        assert_near(found->value[a][i], value[a], 1e-5);
        for (int b = a; b < 3; b++)
            assert_near(found->covariance[a][b][i], covariance[a][b],
                        1e-4 * sqrt(covariance[a][a] * covariance[b][b]));
    }
}

static void values_and_covariances_are_those_of_least_squares(void **state)
{
    (void)state;
    gsl_rng *rng = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(rng, SEED);
    for (int unknowns = 1; unknowns <= 3; unknowns++)
        for (int count = unknowns; count <= MOST; count++)
            for (int weighted = 0; weighted < 2; weighted++) {
                problem p = {.count = count, .unknowns = unknowns, .weighted = weighted};
                draw(&p, rng);
                omt_solution found;
                omt_linear_solve(&found, p.observations, count, unknowns, weighted, CELLS);
                for (int i = 0; i < CELLS; i++)
                    check_cell(&p, &found, i);
            }
    gsl_rng_free(rng);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(values_and_covariances_are_those_of_least_squares)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
