/* Order statistics against a full sort. */
#include <gsl/gsl_randist.h>
#include <gsl/gsl_sort_float.h>

#include "check.h"
#include "invert/ranks.h"

enum { SEED = 20261221, LONGEST = 20011, KINDS = 6 };

static float draw(gsl_rng *rng, int kind, size_t i)
{
    double normal = gsl_ran_ugaussian(rng);
    return ((float[KINDS]){normal, 1 / pow(normal, 5), floor(normal), 7,
                           i % 3 ? normal : copysign(INFINITY, normal), 1e-44 * normal})[kind];
}

static void ranks_match_a_sort(void **state)
{
    (void)state;
    static float values[LONGEST], sorted[LONGEST];
    gsl_rng *rng = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(rng, SEED);
    for (int kind = 0; kind < KINDS; kind++)
        for (const size_t *length = (const size_t[]){1, 2, 5, 64, 257, LONGEST, 0}; *length; length++) {
            for (size_t i = 0; i < *length; i++)
                sorted[i] = values[i] = draw(rng, kind, i);
            gsl_sort_float(sorted, 1, *length);
            size_t ranks[] = {0, *length / 3, (*length - 1) / 2, *length / 2, *length - 1};
            float found[5];
            omt_ranks_find(values, *length, ranks, 5, found);
            for (int k = 0; k < 5; k++)
                assert_true(found[k] == sorted[ranks[k]]);
        }
    gsl_rng_free(rng);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(ranks_match_a_sort)};
    print_message("seed %d\n", SEED);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
