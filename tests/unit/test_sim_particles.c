/* The particle engine's frames against closed forms, the field engine, and the finite-tracer variance. */
#include <gsl/gsl_statistics_double.h>

#include "sim_bench.h"

/* Unoptimised code affords fewer tracers. Each tolerance follows from the scatter that is left. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__) || !defined(__OPTIMIZE__)
static const double EFFORT = 0.1;
#else
static const double EFFORT = 1;
#endif

#define PARTICLES QUIET "simulate.engine=particles "
#define SMALL "simulate.width_px=48 simulate.height_px=48 "

enum { SETS = 24 };

/* Holds the mean R of one wavevector to 0.3% and four standard errors, and closes the camera. */
static void assert_response(bench b, int wavevector, double complex expected)
{
    double complex film = bench_contrast(&b, OMT_ROLE_REFERENCE, 0, wavevector), sum = 0;
    double squares = 0;
    for (int set = 0; set < SETS; set++) {
        double complex excess = bench_contrast(&b, OMT_ROLE_SAMPLE, set, wavevector) / film - expected;
        sum += excess;
        squares += pow(cabs(excess), 2);
    }
    double sigma = sqrt((squares / SETS - pow(cabs(sum) / SETS, 2)) / (2 * (SETS - 1)));
    print_message("R = %.4f%+.4fi is off by %.5f, with sigma %.5f\n", creal(expected), cimag(expected),
                  cabs(sum) / SETS, sigma);
    assert_near(sigma, 0, 0.01 * cabs(expected) / sqrt(EFFORT));
    assert_near(cabs(sum) / SETS, 0, 0.003 * cabs(expected) + 4 * sigma);
    omt_camera_destroy(&b.camera);
}

static void brownian_tracers_give_the_transfer_function(void **state)
{
    (void)state;
    const double omegas[] = {0.1, 1, 10}, densities[] = {500, 300, 60};
    for (int i = 0; i < 3; i++)
        assert_response(bench_open("uniform", NULL,
                                   PARTICLES SMALL
                                   "simulate.diffusion_um2_per_s=%.9g tracer.density_per_um2=%g "
                                   "pattern.period_um=0.6 pattern.angles_deg=20",
                                   omegas[i] * UNIT_D / 4, densities[i] * EFFORT),
                        0, 1 / (1 + omegas[i]));
}

static void tensor_drift_and_every_term_of_the_memory_count(void **state)
{
    (void)state;
    const omt_memory mixed = {
        .tau_s = 1e-3, .prompt_share = 0.1, .terms = 2, .rate_per_s = {900, 4000}, .weight = {1.1, -0.2}};
    double angle = 70 * M_PI / 180;
    double complex s = 30 * DEFAULT_Q * DEFAULT_Q * (1 + 0.6 * cos(2 * (angle - M_PI / 6))) +
                       I * DEFAULT_Q * (80 * cos(angle) - 150 * sin(angle));
    assert_response(bench_open("uniform", &mixed,
                               PARTICLES SMALL
                               "simulate.diffusion_um2_per_s=30 simulate.anisotropy=0.6 "
                               "simulate.theta_deg=30 simulate.drift_um_per_s=80,-150 "
                               "pattern.angles_deg=160,70 pattern.phases=1 tracer.density_per_um2=%g",
                               300 * EFFORT),
                    1, 0.1 + 1.1 / (1 + s / 900) - 0.2 / (1 + s / 4000));
}

static bench open_transport(const char *assignments, double density_per_um2)
{
    return bench_open("uniform", NULL, PARTICLES SMALL "pattern.phases=1 %s tracer.density_per_um2=%g",
                      assignments, density_per_um2 * EFFORT);
}

static void other_transport_gives_its_own_response(void **state)
{
    (void)state;
    double slow = 0, fast = 0, confined = 0, size = pow(0.15 * DEFAULT_Q, 2);
    for (int i = 0; i < 20000; i++) {
        double t = (i + 0.5) * 1e-3;
        slow += 1e-3 * exp(-t - pow(t, 0.6));
        fast += 1e-3 * exp(-t - pow(t, 1.5));
        confined += 1e-3 * exp(-t - size * (1 - exp(-t / size)));
    }
    assert_response(open_transport("simulate.transport=immobile simulate.immobile_share=0.4", 1000), 0, 0.7);
    assert_response(open_transport("simulate.transport=confined simulate.confined_size_um=0.15", 1000), 0,
                    confined);
    assert_response(open_transport("simulate.transport=anomalous", 120), 0, slow);
    assert_response(open_transport("simulate.transport=anomalous simulate.anomalous_exponent=1.5", 150), 0,
                    fast);
}

/* Without a wait, the second frame still remembers the first one's fringe. */
static void the_same_tracers_go_on_to_the_next_frame(void **state)
{
    (void)state;
    bench b = bench_open(
        "uniform", NULL,
        PARTICLES SMALL
        "pattern.phases=2 pattern.settle_s=0.0002 camera.exposure_s=0.0005 tracer.density_per_um2=%g",
        3e4 * EFFORT);
    double complex film = bench_contrast(&b, OMT_ROLE_REFERENCE, 0, 0);
    const double expected[2] = {0.5, 0.5 * (1 - 2 * exp(-2 * 0.2) * (1 - exp(-2 * 0.5)) / (2 * 0.5))};
    for (int index = 0; index < 2; index++) {
        omt_frame frame = bench_expose(&b, OMT_ROLE_SAMPLE, index);
        fringe_fit fit = {0};
        fit_add(&fit, &b, &frame, (region){0, 0, 48, 48});
        fringe found = fit_solve(fit);
        assert_near(creal(found.wave / found.level / film), expected[index], 0.007 / sqrt(EFFORT));
        omt_frame_release(&frame);
    }
    omt_camera_destroy(&b.camera);
}

/* N times the variance of Re R, over sets of one frame that holds whole periods. */
static void assert_scatter(bench b, omt_role role, double density_per_um2, double expected)
{
    enum { MOST = 2000 };
    int sets = (int)(MOST * EFFORT);
    double values[MOST], film = b.settings.pattern.depth * sin(M_PI / 12) / (M_PI / 12);
    for (int set = 0; set < sets; set++)
        values[set] = creal(bench_contrast(&b, role, set, 0)) / film;
    double tracers = density_per_um2 * 0.01 * b.settings.simulate.width_px * b.settings.simulate.height_px;
    double found = tracers * gsl_stats_variance(values, 1, sets);
    print_message("N var R = %.4f, expected %.4f\n", found, expected);
    assert_near(found / expected, 1, 0.02 + 3 * sqrt(2.0 / sets));
    omt_camera_destroy(&b.camera);
}

/* The expected values come from the autocovariance of a tracer's light, averaged over the exposure. */
static void sets_scatter_as_finite_tracers_do(void **state)
{
    (void)state;
    const struct {
        double omega, exposure_tau, depth, expected;
    } cases[] = {{0.1, 5, 1, 0.8532}, {1, 1, 1, 1.2720}, {3, 5, 0.7, 0.4777}};
    const char *rig =
        "simulate.engine=particles simulate.electrons=1e5 camera.gain_e_per_adu=200 pattern.phases=1 "
        "simulate.blur_um=0 simulate.width_px=120 simulate.height_px=60 analysis.threads=1";
    for (int i = 0; i < 3; i++)
        assert_scatter(bench_open("uniform", NULL,
                                  "%s simulate.diffusion_um2_per_s=%.9g camera.exposure_s=%g "
                                  "pattern.depth=%g tracer.density_per_um2=7",
                                  rig, cases[i].omega * UNIT_D, cases[i].exposure_tau * 1e-3, cases[i].depth),
                       OMT_ROLE_SAMPLE, 7, cases[i].expected);
    /* At depth 1 a still tracer adds (1 + cos)(2 cos - 1) to the error, whose mean square is 1. Binning adds
     * the variance of the phase within a pixel, times the mean square of 2 (1 + cos) sin, which is 2.5. */
    assert_scatter(bench_open("uniform", NULL, "%s pattern.depth=1 tracer.reference_density_per_um2=30", rig),
                   OMT_ROLE_REFERENCE, 30, 1 + 2.5 * pow(2 * M_PI / 12, 2) / 12);
}

enum { SIDE = 64, STRIPS = 4 };

/* Fits each of the strips that divide the frame along x. */
static void fit_strips(const bench *b, fringe found[STRIPS])
{
    fringe_fit fits[STRIPS] = {0};
    for (int index = 0; index < omt_layout_set_size(&b->settings.pattern); index++) {
        omt_frame frame = bench_expose(b, OMT_ROLE_SAMPLE, index);
        for (int k = 0; k < STRIPS; k++)
            fit_add(&fits[k], b, &frame, (region){k * SIDE / STRIPS, 0, SIDE / STRIPS, SIDE});
        omt_frame_release(&frame);
    }
    for (int k = 0; k < STRIPS; k++)
        found[k] = fit_solve(fits[k]);
}

/* The field engine assumes a uniform density. Without the drift div D, tracers gather where D is low. */
static void varied_scenes_keep_their_density_and_agree_with_the_field_engine(void **state)
{
    (void)state;
    const char *scenes[] = {"gradient", "tensor", "cell"};
    const char *rig =
        QUIET "simulate.width_px=64 simulate.height_px=64 pattern.angles_deg=30 pattern.phases=1";
    const double densities[] = {800, 800, 200};
    for (int i = 0; i < 3; i++) {
        double density = densities[i] * EFFORT, sigma = 1 / sqrt(0.01 * density * SIDE * SIDE / STRIPS);
        bench field = bench_open(scenes[i], NULL, "%s simulate.diffusion_um2_per_s=20", rig);
        bench particles = bench_open(
            scenes[i], NULL,
            "%s simulate.diffusion_um2_per_s=20 simulate.engine=particles tracer.density_per_um2=%g", rig,
            density);
        fringe expected[STRIPS], found[STRIPS];
        fit_strips(&field, expected);
        fit_strips(&particles, found);
        for (int k = 0; k < STRIPS; k++) {
            assert_near(found[k].level, expected[k].level, 4 * sigma);
            assert_near(cabs(found[k].wave - expected[k].wave), 0, 3 * sigma);
        }
        omt_camera_destroy(&field.camera);
        omt_camera_destroy(&particles.camera);
    }
}

static void frames_do_not_depend_on_threads_or_order(void **state)
{
    (void)state;
    const char *cases[][2] = {{"gradient", "tracer.reference_density_per_um2=100"},
                              {"uniform", "simulate.transport=confined"},
                              {"uniform", "simulate.transport=anomalous"}};
    for (int i = 0; i < 3; i++) {
        const char *rig =
            PARTICLES SMALL "tracer.density_per_um2=20 camera.exposure_s=0.001 pattern.settle_s=0";
        bench one = bench_open(cases[i][0], NULL, "%s %s analysis.threads=1", rig, cases[i][1]);
        bench three = bench_open(cases[i][0], NULL, "%s %s analysis.threads=3", rig, cases[i][1]);
        assert_false(same_pixels(&one, OMT_ROLE_SAMPLE, 5, &three, OMT_ROLE_SAMPLE, 2));
        assert_true(same_pixels(&one, OMT_ROLE_REFERENCE, 1, &three, OMT_ROLE_REFERENCE, 1));
        assert_true(same_pixels(&one, OMT_ROLE_SAMPLE, 3, &three, OMT_ROLE_SAMPLE, 3));
        omt_camera_destroy(&one.camera);
        omt_camera_destroy(&three.camera);
    }
}

static void work_past_the_limits_is_refused(void **state)
{
    (void)state;
    assert_refused("uniform", PARTICLES "tracer.density_per_um2=1e6", "lower tracer.density_per_um2");
    assert_refused("uniform", PARTICLES "tracer.reference_density_per_um2=1e6",
                   "lower tracer.reference_density");
    assert_refused("uniform", PARTICLES "camera.exposure_s=1e6", "shorten camera.exposure_s");
    assert_refused("uniform", PARTICLES "simulate.diffusion_um2_per_s=1e9", "diffusion_um2_per_s");
    assert_refused("uniform", PARTICLES "simulate.blur_um=100", "lower simulate.blur_um");
    assert_refused("uniform", PARTICLES "pattern.period_um=1e6", "a box of");
    assert_refused("uniform", PARTICLES "pattern.phases=1024 tracer.density_per_um2=1", "fewer frames");
}

/* An argument chooses tests by a pattern. Under a sanitizer, the statistical ones take minutes. */
int main(int argc, char **argv)
{
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(brownian_tracers_give_the_transfer_function),
        cmocka_unit_test(tensor_drift_and_every_term_of_the_memory_count),
        cmocka_unit_test(other_transport_gives_its_own_response),
        cmocka_unit_test(the_same_tracers_go_on_to_the_next_frame),
        cmocka_unit_test(sets_scatter_as_finite_tracers_do),
        cmocka_unit_test(varied_scenes_keep_their_density_and_agree_with_the_field_engine),
        cmocka_unit_test(frames_do_not_depend_on_threads_or_order),
        cmocka_unit_test(work_past_the_limits_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
