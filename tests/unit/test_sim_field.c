/* The field engine's frames against closed forms, and against finite differences on the full equation. */
#include "sim_bench.h"

static const omt_memory MIXED = {
    .tau_s = 1e-3, .prompt_share = 0.1, .terms = 2, .rate_per_s = {600, 4000}, .weight = {1.1, -0.2}};

static void the_film_shows_depth_blur_and_pixel(void **state)
{
    (void)state;
    bench b = bench_open("cell", NULL, "simulate.blur_um=0.15 pattern.angles_deg=0 pattern.depth=0.7");
    omt_frame frame = bench_expose(&b, OMT_ROLE_REFERENCE, 1);
    fringe_fit fit = {0};
    fit_add(&fit, &b, &frame, (region){0, 0, 512, 512});
    fringe found = fit_solve(fit);
    double expected = 0.7 * exp(-pow(0.15 * DEFAULT_Q, 2) / 2) * sin(M_PI / 12) / (M_PI / 12);
    assert_near(found.level, 4, 1e-3);
    assert_near(cabs(found.wave / found.level - expected), 0, 2e-4);
    omt_frame_release(&frame);
    omt_camera_destroy(&b.camera);
}

static void the_uniform_scene_has_the_closed_form(void **state)
{
    (void)state;
    bench b = bench_open(
        "uniform", &MIXED,
        QUIET
        "simulate.width_px=90 simulate.height_px=70 simulate.diffusion_um2_per_s=50 simulate.anisotropy=0.5 "
        "simulate.theta_deg=30 simulate.drift_um_per_s=80,-120 pattern.order=direction-fastest");
    for (int j = 0; j < 4; j++) {
        double angle = j * M_PI / 4;
        double complex s = 50 * DEFAULT_Q * DEFAULT_Q * (1 + 0.5 * cos(2 * (angle - M_PI / 6))) +
                           I * DEFAULT_Q * (80 * cos(angle) - 120 * sin(angle));
        double complex found =
            bench_contrast(&b, OMT_ROLE_SAMPLE, 2, j) / bench_contrast(&b, OMT_ROLE_REFERENCE, 0, j);
        assert_near(cabs(found - (0.1 + 1.1 / (1 + s / 600) - 0.2 / (1 + s / 4000))), 0, 1e-4);
    }
    omt_camera_destroy(&b.camera);
}

/* The frame, and so much around it that the outer wall does not matter. */
enum { WIDTH = 96, HEIGHT = 80, PAD = 40, COLUMNS = WIDTH + 2 * PAD, NODES = COLUMNS * (HEIGHT + 2 * PAD) };

typedef struct {
    const float *dxx, *dxy, *dyy;
    double flux_x[NODES], flux_y[NODES], rest[NODES], direction[NODES], image[NODES], emission[NODES];
} differences;

/* Sixth order, per pixel; zero beyond the ends of the array. */
static double slope(const double *values, int i, int stride)
{
    if (i < 3 * COLUMNS || i >= NODES - 3 * COLUMNS)
        return 0;
    return (45 * (values[i + stride] - values[i - stride]) -
            9 * (values[i + 2 * stride] - values[i - 2 * stride]) + values[i + 3 * stride] -
            values[i - 3 * stride]) /
           60;
}

static double dot(const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < NODES; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Solves n - tau div(D grad n) = cos(q.r + phase) for the real n, fringe and all, on pixels of 0.1 um. */
static void solve_directly(differences *d, double tau_s, const omt_frame_info *info)
{
    for (int i = 0; i < NODES; i++) {
        int x = i % COLUMNS - PAD, y = i / COLUMNS - PAD;
        double light = cos(0.1 * (info->q_rad_per_um[0] * x + info->q_rad_per_um[1] * y) + info->phase_rad);
        d->rest[i] = d->direction[i] = i < 3 * COLUMNS || i >= NODES - 3 * COLUMNS ? 0 : light;
        d->emission[i] = 0;
    }
    for (double norm = dot(d->rest, d->rest); norm > 1e-11 * NODES;) {
        for (int i = 0; i < NODES; i++) {
            double along_x = slope(d->direction, i, 1), along_y = slope(d->direction, i, COLUMNS);
            d->flux_x[i] = d->dxx[i] * along_x + d->dxy[i] * along_y;
            d->flux_y[i] = d->dxy[i] * along_x + d->dyy[i] * along_y;
        }
        for (int i = 0; i < NODES; i++)
            d->image[i] =
                d->direction[i] - tau_s / 0.01 * (slope(d->flux_x, i, 1) + slope(d->flux_y, i, COLUMNS));
        double step = norm / dot(d->direction, d->image), last = norm;
        for (int i = 0; i < NODES; i++) {
            d->emission[i] += step * d->direction[i];
            d->rest[i] -= step * d->image[i];
        }
        norm = dot(d->rest, d->rest);
        for (int i = 0; i < NODES; i++)
            d->direction[i] = d->rest[i] + norm / last * d->direction[i];
    }
}

/* The mean over a pixel, to second order. */
static double over_pixel(const double *values, int i)
{
    return values[i] +
           (values[i - 1] + values[i + 1] + values[i - COLUMNS] + values[i + COLUMNS] - 4 * values[i]) / 24;
}

/* The frame is small, so that D changes within a diffusion length and the local formula fails. */
static void compare_with_differences(const char *scene)
{
    enum { REPEATS = 100 };
    bench b =
        bench_open(scene, &MIXED,
                   QUIET "simulate.width_px=%d simulate.height_px=%d simulate.blur_um=0 pattern.depth=1 "
                         "pattern.angles_deg=35 pattern.period_um=1.6 simulate.diffusion_um2_per_s=45",
                   WIDTH, HEIGHT);
    omt_result *truth = bench_truth(&b, 0, (omt_grid){HEIGHT + 2 * PAD, COLUMNS, 1, -PAD, -PAD});
    differences *d = calloc(1, sizeof *d);
    d->dxx = map_values(truth, "Dxx"), d->dxy = map_values(truth, "Dxy"), d->dyy = map_values(truth, "Dyy");
    double *excess = calloc(WIDTH * HEIGHT, sizeof *excess);
    omt_frame_info info;
    for (int set = 0; set < REPEATS; set++) {
        omt_frame frame = bench_expose(&b, OMT_ROLE_SAMPLE, 3 * set + 1);
        for (int i = 0; i < WIDTH * HEIGHT; i++)
            excess[i] += (bench_light(&b, &frame, i % WIDTH, i / WIDTH) - 1) / REPEATS;
        info = frame.info;
        omt_frame_release(&frame);
    }
    for (int j = -1; j < MIXED.terms; j++) {
        solve_directly(d, j < 0 ? 0 : 1 / MIXED.rate_per_s[j], &info);
        for (int i = 0; i < WIDTH * HEIGHT; i++)
            excess[i] -= (j < 0 ? MIXED.prompt_share : MIXED.weight[j]) *
                         over_pixel(d->emission, (i / WIDTH + PAD) * COLUMNS + i % WIDTH + PAD);
    }
    for (int i = 0; i < WIDTH * HEIGHT; i++)
        assert_near(excess[i], 0, 6e-4);
    free(excess);
    free(d);
    omt_result_destroy(&truth);
    omt_camera_destroy(&b.camera);
}

static void the_gradient_scene_solves_the_equation_up_to_the_edges(void **state)
{
    (void)state;
    compare_with_differences("gradient");
}

static void the_tensor_scene_solves_the_equation_up_to_the_edges(void **state)
{
    (void)state;
    compare_with_differences("tensor");
}

/* With a fringe much finer than the cell's features, R is local, whatever the brightness and the blur. */
static void the_cell_agrees_with_its_truth_as_it_changes(void **state)
{
    (void)state;
    enum { SIDE = 1024, STEP = 31, CELLS = SIDE / STEP };
    bench b = bench_open("cell", NULL,
                         QUIET "simulate.width_px=1024 simulate.height_px=1024 pattern.period_um=0.4 "
                               "pattern.angles_deg=90 simulate.blur_um=0.03");
    double complex film = bench_contrast(&b, OMT_ROLE_REFERENCE, 0, 0);
    for (int set = 150; set <= 450; set += 300) {
        omt_result *truth = bench_truth(&b, set, (omt_grid){CELLS, CELLS, STEP, 0, 0});
        omt_frame frames[3];
        for (int k = 0; k < 3; k++)
            frames[k] = bench_expose(&b, OMT_ROLE_SAMPLE, 3 * set + k);
        for (int i = 0; i < CELLS * CELLS; i++) {
            fringe_fit fit = {0};
            for (int k = 0; k < 3; k++)
                fit_add(&fit, &b, &frames[k], (region){i % CELLS * STEP, i / CELLS * STEP, 1, 1});
            fringe found = fit_solve(fit);
            double omega = map_values(truth, "Dyy")[i] * pow(2 * M_PI / 0.4, 2) * 1e-3;
            assert_near(cabs(found.wave / found.level / film), 1 / (1 + omega), 0.008);
        }
        for (int k = 0; k < 3; k++)
            omt_frame_release(&frames[k]);
        omt_result_destroy(&truth);
    }
    omt_camera_destroy(&b.camera);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_film_shows_depth_blur_and_pixel),
        cmocka_unit_test(the_uniform_scene_has_the_closed_form),
        cmocka_unit_test(the_gradient_scene_solves_the_equation_up_to_the_edges),
        cmocka_unit_test(the_tensor_scene_solves_the_equation_up_to_the_edges),
        cmocka_unit_test(the_cell_agrees_with_its_truth_as_it_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
