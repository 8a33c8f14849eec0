/* The particle engine's time steps. Their bias is too small for a short random run to show, so it is summed
 * exactly here: each step's weight in the memory, times the mean fringe that a tracer saw at that age. */
#include "sim/particles/plan.h"
#include "sim_bench.h"

static omt_plan plan_for(const omt_memory *memory, double omega, const char *assignments)
{
    omt_settings settings = settings_from(assignments);
    settings.simulate.engine = OMT_ENGINE_PARTICLES;
    settings.simulate.diffusion_um2_per_s = omega * UNIT_D;
    omt_error error;
    omt_rig rig;
    omt_plan plan;
    assert_int_equal(omt_camera_complete_settings(&settings, "uniform", &error), 0);
    assert_int_equal(omt_rig_init(&rig, &settings, memory, "uniform", OMT_ROLE_SAMPLE, &error), 0);
    assert_int_equal(omt_plan_make(&plan, &rig, &error), 0);
    return plan;
}

/* R after a leg that starts with a blank memory, for tracers whose fringe fades as exp(-Omega t^exponent). */
static double stepped_response(const omt_memory *memory, const omt_leg *leg, int steps, double omega,
                               double exponent)
{
    double sum = memory->prompt_share;
    for (int j = 0; j < memory->terms; j++) {
        double held = 0;
        for (int age = steps; age > 0; age--) {
            double earlier = exp(-omega * pow(age * leg->step_s / 1e-3, exponent));
            double later = exp(-omega * pow((age - 1) * leg->step_s / 1e-3, exponent));
            held += leg->loss[j] * (earlier + leg->late[j] * (later - earlier) - held);
        }
        sum += memory->weight[j] * held;
    }
    return sum;
}

static double exact_response(const omt_memory *memory, double omega)
{
    return creal(omt_memory_transfer(memory, omega / 1e-3));
}

static void brownian_bias_is_under_three_per_mille_in_r_and_omega(void **state)
{
    (void)state;
    const omt_memory kernels[] = {
        omt_memory_exponential(1e-3),
        {.tau_s = 1e-3, .terms = 3, .rate_per_s = {20, 1000, 50000}, .weight = {0.25, 0.5, 0.25}},
        {.tau_s = 1e-3, .prompt_share = 0.3, .terms = 2, .rate_per_s = {1500, 3000}, .weight = {1.4, -0.7}},
    };
    for (int k = 0; k < 3; k++)
        for (int i = -10; i <= 10; i++) {
            const omt_memory *memory = &kernels[k];
            double omega = pow(10, i / 10.0), exact = exact_response(memory, omega);
            omt_plan plan = plan_for(memory, omega, "");
            int settled = (int)(0.3 / plan.exposure.step_s);
            const double found[2] = {stepped_response(memory, &plan.warm_up, plan.warm_up.steps, omega, 1),
                                     stepped_response(memory, &plan.exposure, settled, omega, 1)};
            for (int leg = 0; leg < 2; leg++) {
                assert_near(found[leg], exact, 0.003 * exact);
                assert_near(found[leg], exact, exact - exact_response(memory, 1.003 * omega));
            }
        }
}

/* With the exponent 1/2, R = 1 - sqrt(pi) z exp(z^2) erfc(z), where z = Omega / 2. */
static void anomalous_steps_are_short_enough_for_the_cusp(void **state)
{
    (void)state;
    omt_memory memory = omt_memory_exponential(1e-3);
    for (int i = -1; i <= 1; i++) {
        double omega = pow(10, i), z = omega / 2, exact = 1 - sqrt(M_PI) * z * exp(z * z) * erfc(z);
        omt_plan plan =
            plan_for(&memory, omega, "simulate.transport=anomalous simulate.anomalous_exponent=0.5");
        assert_near(stepped_response(&memory, &plan.warm_up, plan.warm_up.steps, omega, 0.5), exact,
                    0.003 * fmin(exact, 1 - exact));
        assert_near(plan.settle.step_s, plan.exposure.step_s, 0);
    }
}

static void legs_last_as_long_as_the_settings_say(void **state)
{
    (void)state;
    omt_memory memory = omt_memory_exponential(1e-3);
    omt_plan plan = plan_for(&memory, 4, "camera.exposure_s=0.00333 pattern.settle_s=0.00071");
    assert_near(plan.exposure.steps * plan.exposure.step_s, 0.00333, 1e-12);
    assert_near(plan.settle.steps * plan.settle.step_s, 0.00071, 1e-12);
    assert_int_equal(plan.exposure.steps % (2 * plan.samples), 0);
    /* Memory strays past a distance d with the chance exp(-d / sqrt(D tau)) / 2. */
    assert_near(exp(-0.1 * plan.reach_px * DEFAULT_Q / sqrt(4)) / 2, 3e-4, 1e-5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(brownian_bias_is_under_three_per_mille_in_r_and_omega),
        cmocka_unit_test(anomalous_steps_are_short_enough_for_the_cusp),
        cmocka_unit_test(legs_last_as_long_as_the_settings_say),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
