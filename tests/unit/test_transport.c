/* The fits of the transport models, on responses worked out here: exact ones, and ones with normal noise. */
#include "check.h"

#include <gsl/gsl_randist.h>

#include "model/transport.h"

enum { PERIODS = 5, AGES = 20000 };
static const double TAU_S = 2e-3, DIFFUSION = 20;
static const double OMEGAS[PERIODS] = {0.15, 0.5, 1.3, 3, 7};
static const double SHAPES[OMT_MODELS] = {
    [OMT_IMMOBILE] = 0.25, [OMT_ANOMALOUS] = 0.6, [OMT_CONFINED] = 0.22};

static double q2_at(int period)
{
    return OMEGAS[period] / (DIFFUSION * TAU_S);
}

/* Eq. 5 for one exponential. OMT_MODELS stands for Brownian motion. */
static void work_out_responses(omt_model model, double *responses)
{
    for (int p = 0; p < PERIODS; p++) {
        double sum = 0, size2 = pow(SHAPES[OMT_CONFINED], 2);
        for (int i = 0; i < AGES; i++) {
            double age = -log((i + 0.5) / AGES), spread = DIFFUSION * TAU_S * age;
            if (model == OMT_ANOMALOUS)
                spread = DIFFUSION * TAU_S * pow(age, SHAPES[model]);
            if (model == OMT_CONFINED)
                spread = size2 * (1 - exp(-spread / size2));
            sum += exp(-q2_at(p) * spread) / AGES;
        }
        responses[p] = model == OMT_IMMOBILE ? SHAPES[model] + (1 - SHAPES[model]) * sum : sum;
    }
}

/* Adds noise of that size to R if there is a generator, and makes the apparent D as the maps do. */
static omt_transport_fit fit_responses(omt_transport *transport, const double *responses, double sigma,
                                       gsl_rng *rng)
{
    omt_apparent apparent[PERIODS];
    for (int p = 0; p < PERIODS; p++) {
        double r = responses[p] + (rng ? gsl_ran_gaussian(rng, sigma) : 0), unit = 1 / (q2_at(p) * TAU_S);
        apparent[p] = (omt_apparent){q2_at(p), unit * (1 / r - 1 - sigma * sigma / (r * r * r)),
                                     unit * sigma / (r * r)};
    }
    return omt_transport_fit_all(transport, apparent);
}

static int create(void **state)
{
    omt_memory memory = omt_memory_exponential(TAU_S);
    return omt_transport_create((omt_transport **)state, &memory, PERIODS);
}

static int destroy(void **state)
{
    omt_transport_destroy((omt_transport **)state);
    return 0;
}

static void exact_responses_give_each_model_back(void **state)
{
    for (int model = 0; model < OMT_MODELS; model++) {
        double responses[PERIODS];
        work_out_responses(model, responses);
        omt_transport_fit fit = fit_responses(*state, responses, 2e-4, NULL);
        assert_int_equal(fit.verdict, OMT_VERDICT_IMMOBILE + model);
        assert_near(fit.models[model].diffusion / DIFFUSION, 1, 1e-3);
        assert_near(fit.models[model].shape / SHAPES[model], 1, 1e-3);
    }
}

static void stated_errors_match_the_scatter(void **state)
{
    enum { REPEATS = 800 };
    gsl_rng *rng = gsl_rng_alloc(gsl_rng_mt19937);
    for (int model = 0; model < OMT_MODELS; model++) {
        double responses[PERIODS], of_diffusion = 0, of_shape = 0;
        int wrong = 0;
        work_out_responses(model, responses);
        for (int i = 0; i < REPEATS; i++) {
            omt_transport_fit fit = fit_responses(*state, responses, 3e-3, rng);
            omt_model_fit own = fit.models[model];
            of_diffusion += pow((own.diffusion - DIFFUSION) / own.diffusion_sigma, 2) / REPEATS;
            of_shape += pow((own.shape - SHAPES[model]) / own.shape_sigma, 2) / REPEATS;
            wrong += (int)fit.verdict != OMT_VERDICT_IMMOBILE + model && fit.verdict != OMT_VERDICT_UNDECIDED;
        }
        assert_near(sqrt(of_diffusion), 1, 0.1);
        assert_near(sqrt(of_shape), 1, 0.1);
        assert_in_range(wrong, 0, REPEATS / 100);
    }
    gsl_rng_free(rng);
}

/* With the larger noise, the last period's fringe is only five times its error. */
static void brownian_data_raise_few_false_alarms(void **state)
{
    enum { REPEATS = 5000 };
    gsl_rng *rng = gsl_rng_alloc(gsl_rng_mt19937);
    double responses[PERIODS];
    work_out_responses(OMT_MODELS, responses);
    for (int noisy = 0; noisy < 2; noisy++) {
        int alarms = 0;
        for (int i = 0; i < REPEATS; i++)
            alarms +=
                fit_responses(*state, responses, noisy ? 0.025 : 0.002, rng).verdict != OMT_VERDICT_BROWNIAN;
        assert_in_range(alarms, 1, (int)(OMT_FALSE_ALARM_LEVEL * REPEATS));
    }
    gsl_rng_free(rng);
}

static void data_that_tell_too_little_name_no_model(void **state)
{
    double responses[PERIODS];
    work_out_responses(OMT_CONFINED, responses);
    assert_int_equal(fit_responses(*state, responses, 0.008, NULL).verdict, OMT_VERDICT_UNDECIDED);
    responses[2] += 0.1;
    assert_int_equal(fit_responses(*state, responses, 0.002, NULL).verdict, OMT_VERDICT_NONE);
}

static void another_kernel_is_not_taken_for_another_motion(void **state)
{
    (void)state;
    omt_memory memory = {.terms = 2, .rate_per_s = {200, 3000}, .weight = {1, 1}};
    omt_memory_normalise(&memory, 0.1);
    omt_transport *transport;
    assert_int_equal(omt_transport_create(&transport, &memory, PERIODS), 0);
    omt_apparent apparent[PERIODS];
    for (int p = 0; p < PERIODS; p++)
        apparent[p] = (omt_apparent){q2_at(p), DIFFUSION, 0.002 * DIFFUSION};
    omt_transport_fit fit = omt_transport_fit_all(transport, apparent);
    omt_transport_destroy(&transport);
    assert_int_equal(fit.verdict, OMT_VERDICT_BROWNIAN);
    assert_near(fit.brownian.diffusion, DIFFUSION, 1e-3);
    assert_near(fit.models[OMT_IMMOBILE].shape, 0, 1e-4);
    assert_near(fit.models[OMT_ANOMALOUS].shape, 1, 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(exact_responses_give_each_model_back),
                                       cmocka_unit_test(stated_errors_match_the_scatter),
                                       cmocka_unit_test(brownian_data_raise_few_false_alarms),
                                       cmocka_unit_test(data_that_tell_too_little_name_no_model),
                                       cmocka_unit_test(another_kernel_is_not_taken_for_another_motion)};
    return cmocka_run_group_tests(tests, create, destroy);
}
