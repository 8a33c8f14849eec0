/* The noise of a finite number of tracers, against known values and against tracers followed one by one. */
#include "check.h"

#include <gsl/gsl_randist.h>

#include "model/crowd.h"

enum { MOST_FRAMES = 3 };

static const double NO_PHASE[] = {0};
static const double complex WHOLE[] = {1};

static omt_sequence one_frame(double depth, double exposure_s)
{
    return (omt_sequence){
        .depth = depth, .exposure_s = exposure_s, .frames = 1, .phase_rad = NO_PHASE, .weight = WHOLE};
}

static void one_exponential_gives_the_closed_form(void **state)
{
    (void)state;
    static const double CASES[][4] = {/* Omega, exposure in lifetimes, depth, N times the variance */
                                      {0.1, 5, 1, 0.8532},  {1.0 / 3, 2, 0.8, 1.8898}, {1, 1, 1, 1.2720},
                                      {1, 20, 0.9, 0.1707}, {3, 5, 0.7, 0.4777},       {10, 2, 1, 0.1874}};
    omt_memory memory = omt_memory_exponential(2e-3);
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        omt_sequence sequence = one_frame(CASES[i][2], CASES[i][1] * memory.tau_s);
        assert_near(omt_crowd_noise(&memory, &sequence, CASES[i][0]).radial, CASES[i][3], 1e-4);
    }
}

static void frames_far_apart_divide_the_variance_and_still_tracers_cancel(void **state)
{
    (void)state;
    omt_memory memory = omt_memory_exponential(1);
    const double phases[] = {0, 2 * M_PI / 3, 4 * M_PI / 3};
    const double complex weights[] = {1.0 / 3, cexp(-I * phases[1]) / 3, cexp(-I * phases[2]) / 3};
    omt_sequence one = one_frame(0.8, 2), three = {0.8, 2, INFINITY, 3, phases, weights, NULL};
    assert_near(3 * omt_crowd_noise(&memory, &three, 0.5).radial, omt_crowd_noise(&memory, &one, 0.5).radial,
                1e-9);
    three.gap_s = 5;
    assert_near(omt_crowd_noise(&memory, &three, 0).radial, 0, 1e-9);
    /* The mean square of (2 / depth) m cos - m, where m = 1 + depth cos. */
    assert_near(omt_crowd_noise(&memory, &one, 0).radial, 2 / (0.8 * 0.8) - 1.5 + 0.8 * 0.8 / 2, 1e-6);
}

static void the_table_follows_the_formula(void **state)
{
    (void)state;
    omt_memory memory = omt_memory_exponential(1);
    omt_sequence sequence = one_frame(0.9, 30);
    omt_crowd_table table;
    omt_crowd_tabulate(&table, &memory, &sequence);
    for (int i = 0; i < 30; i++) {
        double omega = 1e-3 * pow(1.5, i), exact = omt_crowd_noise(&memory, &sequence, omega).radial;
        assert_near(omt_crowd_look_up(&table, omega).radial, exact, 0.01 * exact);
    }
}

/* One tracer, at a place in the fringe, with a store of light for each of two terms. */
typedef struct {
    const omt_memory *memory;
    double depth, rate_per_s; /* the second is D q^2 */
    gsl_rng *rng;
    double place_rad, stores[2];
} walker;

static const double STEP_S = 0.04;

/* Takes one step under the pattern, and returns the emission. */
static double advance(walker *w, double phase_rad)
{
    double before = 1 + w->depth * cos(w->place_rad + phase_rad);
    w->place_rad += gsl_ran_gaussian_ziggurat(w->rng, sqrt(2 * w->rate_per_s * STEP_S));
    double after = 1 + w->depth * cos(w->place_rad + phase_rad), emission = w->memory->prompt_share * after;
    for (int j = 0; j < 2; j++) {
        double half = w->memory->rate_per_s[j] * STEP_S / 2;
        w->stores[j] = ((1 - half) * w->stores[j] + half * (before + after)) / (1 + half);
        emission += w->memory->weight[j] * w->stores[j];
    }
    return emission;
}

/* What the tracer adds to the error of R. */
static double complex follow(walker *w, const omt_sequence *sequence, double response)
{
    w->place_rad = 2 * M_PI * gsl_rng_uniform(w->rng);
    w->stores[0] = w->stores[1] = 1;
    long waiting = lround(sequence->gap_s / STEP_S), exposing = lround(sequence->exposure_s / STEP_S);
    double complex sum = 0;
    for (int k = 0; k < sequence->frames; k++)
        for (long step = -waiting; step < exposing; step++) {
            double emission = advance(w, sequence->phase_rad[k]);
            if (step >= 0)
                sum += emission * (2 / sequence->depth * sequence->weight[k] * cexp(-I * w->place_rad) -
                                   response * sequence->level_weight[k]);
        }
    return sum / (double)exposing;
}

static void compare_with_walkers(const omt_sequence *sequence, double omega)
{
    enum { TRACERS = 30000 };
    omt_memory memory = {.terms = 2, .rate_per_s = {1, 3}, .weight = {1, 1}};
    omt_memory_normalise(&memory, 0.2);
    walker w = {&memory, sequence->depth, omega / memory.tau_s, .rng = gsl_rng_alloc(gsl_rng_taus2)};
    double response = 0.2 + 0.4 / (1 + w.rate_per_s) + 0.4 * 3 / (3 + w.rate_per_s), along = 0, across = 0;
    for (int i = 0; i < TRACERS; i++) {
        double complex error = follow(&w, sequence, response);
        along += creal(error) * creal(error) / TRACERS;
        across += cimag(error) * cimag(error) / TRACERS;
    }
    gsl_rng_free(w.rng);
    omt_crowd_variance formula = omt_crowd_noise(&memory, sequence, omega);
    assert_near(along / formula.radial, 1, 0.04);
    assert_near(across / formula.tangential, 1, 0.04);
}

static void two_terms_and_a_prompt_share_match_walkers(void **state)
{
    (void)state;
    compare_with_walkers(&(omt_sequence){0.8, 2, 6, 1, NO_PHASE, WHOLE, (const double[]){1}}, 0.7);
}

/* With three frames, the weights are those of the exact solution for brightness and amplitude. */
static void compare_three_steps(const double *phases_rad, double omega)
{
    double complex weights[MOST_FRAMES];
    double level_weights[MOST_FRAMES];
    for (int k = 0; k < MOST_FRAMES; k++) {
        double a = phases_rad[(k + 1) % 3], b = phases_rad[(k + 2) % 3];
        double scale = cos(phases_rad[k] - (a + b) / 2) - cos((a - b) / 2);
        weights[k] = cexp(-I * (a + b) / 2) / (2 * scale);
        level_weights[k] = -cos((a - b) / 2) / scale;
    }
    compare_with_walkers(&(omt_sequence){0.9, 0.48, 6, MOST_FRAMES, phases_rad, weights, level_weights},
                         omega);
}

static void short_correlated_steps_match_walkers(void **state)
{
    (void)state;
    compare_three_steps((const double[]){0, 2 * M_PI / 3, 4 * M_PI / 3}, 0.04);
}

static void unequal_steps_match_walkers(void **state)
{
    (void)state;
    compare_three_steps((const double[]){0, 1.2, 3}, 0.15);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_exponential_gives_the_closed_form),
        cmocka_unit_test(frames_far_apart_divide_the_variance_and_still_tracers_cancel),
        cmocka_unit_test(the_table_follows_the_formula),
        cmocka_unit_test(two_terms_and_a_prompt_share_match_walkers),
        cmocka_unit_test(short_correlated_steps_match_walkers),
        cmocka_unit_test(unequal_steps_match_walkers)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
