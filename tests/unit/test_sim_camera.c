/* The camera's contract: the settings it fills in or refuses, a frame's info, and the true maps. */
#include <gsl/gsl_statistics_float.h>
#include <stdatomic.h>

#include "sim/scene.h"
#include "sim_bench.h"

static omt_settings completed(const char *scene, const char *assignments)
{
    omt_settings settings = settings_from(assignments);
    omt_error error;
    assert_int_equal(omt_camera_complete_settings(&settings, scene, &error), 0);
    return settings;
}

static void defaults_fill_only_what_is_unset(void **state)
{
    (void)state;
    omt_settings s = completed("uniform", "camera.pixel_size_um=0.25 camera.read_noise_e=0");
    assert_near(s.pattern.period_um.values[0], 3, 1e-12);
    assert_near(s.camera.read_noise_e, 0, 0);
    assert_near(s.camera.exposure_s, 0.02, 0);
    assert_near(s.tracer.tau_s.values[0], 1e-3, 0);
    assert_int_equal(omt_layout_set_size(&s.pattern), 3);
    assert_true(isnan(s.tracer.density_per_um2));
    assert_int_equal(completed("uniform", "tracer.kernel=table").tracer.tau_s.count, 0);
    assert_int_equal(completed("uniform", "pattern.phases_rad=0,1,2,4").pattern.phases, 0);

    s = completed("uniform", "simulate.engine=particles tracer.tau_s=0.004 simulate.transport=confined");
    assert_near(s.camera.exposure_s, 0.04, 1e-12);
    assert_near(s.pattern.settle_s, 0.032, 1e-12);
    assert_near(s.tracer.density_per_um2, 200, 1e-9);
    assert_near(s.simulate.confined_size_um, 1 / DEFAULT_Q, 1e-12);
}

static void angles_are_spread_as_the_scene_needs(void **state)
{
    (void)state;
    const struct {
        const char *scene, *assignments;
        int angles;
    } cases[] = {
        {"gradient", "", 1},
        {"tensor", "", 4},
        {"cell", "pattern.directions=3", 3},
        {"cell", "pattern.period_um=1,2,3,4,5", 5},
        {"uniform", "pattern.period_um=1,2,3", 1},
        {"uniform", "simulate.anisotropy=0.2", 4},
        {"uniform", "simulate.drift_um_per_s=0,-3", 4},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        omt_list angles = completed(cases[i].scene, cases[i].assignments).pattern.angles_deg;
        assert_int_equal(angles.count, cases[i].angles);
        for (int j = 0; j < angles.count; j++)
            assert_near(angles.values[j], 180.0 * j / cases[i].angles, 1e-12);
    }
}

static void refusals_name_the_cure(void **state)
{
    (void)state;
    assert_refused("tissue", "", "uniform, gradient, tensor, cell");
    assert_refused("uniform", "pattern.period_um=0.2", "raise pattern.period_um");
    assert_refused("uniform", "simulate.transport=anomalous", "simulate.engine = particles");
    assert_refused("uniform", "tracer.density_per_um2=10", "simulate.engine = particles");
    assert_refused("gradient", "simulate.drift_um_per_s=1,-1", "simulate.engine = particles");
    assert_refused("uniform", "simulate.drift_um_per_s=1", "two values");
    assert_refused("cell", "simulate.anisotropy=0.5", "remove simulate.anisotropy");
    assert_refused("cell", "simulate.engine=particles simulate.transport=confined", "uniform scene");
    assert_refused("cell", "simulate.blur_um=1000", "enlarge the frame");
    assert_refused("uniform", "camera.saturation_adu=50", "camera.offset_adu");
    assert_refused("uniform", "simulate.engine=particles tracer.kernel=table", "pattern.settle_s");
}

static void a_frame_says_what_it_is(void **state)
{
    (void)state;
    bench b = bench_open("tensor", NULL, "simulate.width_px=40 simulate.height_px=30 simulate.rate_fps=10");
    omt_frame frame = bench_expose(&b, OMT_ROLE_REFERENCE, 31);
    assert_true(frame.image.width == 40 && frame.image.height == 30 && frame.image.type == OMT_UINT16);
    assert_true(frame.info.role == OMT_ROLE_REFERENCE && frame.info.frame == 31);
    assert_true(frame.info.set == 2 && frame.info.set_index == 7 && frame.info.set_size == 12);
    assert_near(frame.info.q_rad_per_um[0], 0, 1e-12);
    assert_near(frame.info.q_rad_per_um[1], DEFAULT_Q, 1e-12);
    assert_near(frame.info.phase_rad, 2 * M_PI / 3, 1e-12);
    assert_near(frame.info.time_s, 3.1, 1e-12);
    assert_near(frame.info.exposure_s, 0.02, 0);
    omt_frame_release(&frame);
    omt_camera_destroy(&b.camera);
}

static void the_truth_is_what_was_asked_for(void **state)
{
    (void)state;
    bench b = bench_open("uniform", NULL,
                         "simulate.anisotropy=0.4 simulate.theta_deg=-30 simulate.drift_um_per_s=5,-7");
    omt_result *truth = bench_truth(&b, 0, omt_grid_cover(512, 512, 64));
    assert_near(map_values(truth, "D")[9], UNIT_D, 1e-4);
    assert_near(map_values(truth, "Dxx")[9], 1.2 * UNIT_D, 1e-4);
    assert_near(map_values(truth, "Dxy")[9], -0.2 * sqrt(3) * UNIT_D, 1e-4);
    assert_near(map_values(truth, "A")[9], 0.4, 1e-6);
    assert_near(map_values(truth, "theta")[9], 150, 1e-4);
    assert_near(map_values(truth, "vy")[9], -7, 0);
    omt_result_destroy(&truth);
    omt_camera_destroy(&b.camera);

    b = bench_open("gradient", NULL, "simulate.diffusion_um2_per_s=3");
    truth = bench_truth(&b, 0, (omt_grid){1, 3, 256, -0.5, 0});
    assert_near(map_values(truth, "D")[1], 3, 1e-6);
    assert_near(map_values(truth, "D")[2] / map_values(truth, "D")[0], 8, 1e-5);
    assert_null(omt_result_find(truth, "vx"));
    omt_result_destroy(&truth);
    omt_camera_destroy(&b.camera);
}

static void the_cell_drifts_over_tens_of_seconds(void **state)
{
    (void)state;
    bench b = bench_open("cell", NULL, "simulate.rate_fps=12");
    double medians[3];
    const int sets[3] = {15, 16, 45};
    for (int i = 0; i < 3; i++) {
        omt_result *truth = bench_truth(&b, sets[i], omt_grid_cover(512, 512, 12));
        medians[i] = gsl_stats_float_median(truth->maps[0].values, 1, omt_grid_cells(&truth->grid));
        omt_result_destroy(&truth);
    }
    assert_near(medians[1] / medians[0], 1, 0.02);
    assert_true(medians[0] > 1.3 * medians[2]);
    omt_camera_destroy(&b.camera);
}

/* The engines size their margins and time steps by these bounds. */
static void every_listed_scene_keeps_within_its_bounds(void **state)
{
    (void)state;
    char names[256], *rest;
    snprintf(names, sizeof names, "%s", omt_camera_scenes());
    for (char *name = strtok_r(names, ", ", &rest); name; name = strtok_r(NULL, ", ", &rest)) {
        const omt_scene_kind *kind;
        omt_error error;
        assert_int_equal(omt_scene_find(&kind, name, &error), 0);
        bench b = bench_open(name, NULL, "simulate.diffusion_um2_per_s=1");
        for (int set = 0; set < 1000; set += 37) {
            omt_result *truth = bench_truth(&b, set, (omt_grid){100, 100, 8, -140, -140});
            const float *mean = map_values(truth, "D"), *anisotropy = map_values(truth, "A");
            for (size_t i = 0; i < omt_grid_cells(&truth->grid); i++) {
                assert_true(mean[i] * (1 - anisotropy[i]) >= kind->least);
                assert_true(mean[i] * (1 + anisotropy[i]) <= kind->most);
            }
            omt_result_destroy(&truth);
        }
        omt_camera_destroy(&b.camera);
    }
}

/* True once only, so that the other threads must learn of it from the one that asked. */
static bool stop_once(void *calls)
{
    return atomic_fetch_add((atomic_int *)calls, 1) == 500;
}

static void a_stopped_set_is_worked_out_afresh(void **state)
{
    (void)state;
    const char *settings =
        "simulate.engine=particles simulate.width_px=32 simulate.height_px=32 analysis.threads=2";
    bench stopped = bench_open("uniform", NULL, "%s", settings),
          whole = bench_open("uniform", NULL, "%s", settings);
    atomic_int calls = 0;
    omt_camera_set_stop(stopped.camera, (omt_stop){stop_once, &calls});
    omt_frame frame;
    omt_error error;
    assert_int_equal(omt_camera_expose(stopped.camera, OMT_ROLE_SAMPLE, 0, &frame, &error), OMT_ECANCELED);
    assert_true(same_pixels(&stopped, OMT_ROLE_SAMPLE, 2, &whole, OMT_ROLE_SAMPLE, 2));
    omt_camera_destroy(&stopped.camera);
    omt_camera_destroy(&whole.camera);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_fill_only_what_is_unset),
        cmocka_unit_test(angles_are_spread_as_the_scene_needs),
        cmocka_unit_test(refusals_name_the_cure),
        cmocka_unit_test(a_frame_says_what_it_is),
        cmocka_unit_test(the_truth_is_what_was_asked_for),
        cmocka_unit_test(the_cell_drifts_over_tens_of_seconds),
        cmocka_unit_test(every_listed_scene_keeps_within_its_bounds),
        cmocka_unit_test(a_stopped_set_is_worked_out_afresh),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
