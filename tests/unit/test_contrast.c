/* The fit on noiseless frames. Its variance is held against the response to each pixel, found by
 * nudging it. */
#include "check.h"
#include "demod/contrast.h"

enum { WIDTH = 13, HEIGHT = 10, PIXELS = WIDTH * HEIGHT, MOST_FRAMES = 4, CELLS = 9 };
static const double Q[2] = {0.9, -0.5}, LEVEL = 400, READ_VARIANCE = 30;
#define CONTRAST (0.7 * cexp(0.6 * I))

typedef struct {
    int count;
    omt_step steps[MOST_FRAMES];
} sequence;

static omt_contrast fit(const omt_window *window, sequence s, const float *frames)
{
    omt_kernels kernels;
    omt_kernels_init(&kernels, OMT_ISA_PORTABLE);
    omt_sensor sensor = {.gain_e_per_adu = 1,
                         .saturation_adu = INFINITY,
                         .floor_variance_e2 = READ_VARIANCE,
                         .excess_noise = 1};
    omt_sums sums[MOST_FRAMES];
    const omt_sums *pointers[MOST_FRAMES] = {&sums[0], &sums[1], &sums[2], &sums[3]};
    for (int k = 0; k < s.count; k++)
        assert_int_equal(omt_sums_compute(&sums[k], &kernels, window, &sensor,
                                          &(omt_image){window->width, window->height, OMT_FLOAT32,
                                                       frames + k * window->width * window->height}),
                         0);
    omt_contrast contrast;
    assert_int_equal(omt_contrast_fit(&contrast, &kernels, window, &sensor, pointers, s.steps, s.count), 0);
    for (int k = 0; k < s.count; k++)
        omt_sums_clear(&sums[k]);
    return contrast;
}

static void assert_variances(const omt_window *window, sequence s, float frames[][PIXELS],
                             const omt_contrast *exact)
{
    double radial[CELLS] = {0}, tangential[CELLS] = {0}, level[CELLS] = {0};
    for (int n = 0; n < s.count * PIXELS; n++) {
        float *pixel = &frames[n / PIXELS][n % PIXELS], kept = *pixel;
        *pixel += 2;
        omt_contrast nudged = fit(window, s, (const float *)frames);
        *pixel = kept;
        for (size_t i = 0; i < exact->cells; i++) {
            double complex c = exact->re[i] + I * exact->im[i];
            double complex change = (nudged.re[i] + I * nudged.im[i] - c) * conj(c) / cabs(c) / 2;
            radial[i] += pow(creal(change), 2) * (kept + READ_VARIANCE);
            tangential[i] += pow(cimag(change), 2) * (kept + READ_VARIANCE);
            level[i] += pow((nudged.level[i] - exact->level[i]) / 2, 2) * (kept + READ_VARIANCE);
        }
        omt_contrast_clear(&nudged);
    }
    for (size_t i = 0; i < exact->cells; i++) {
        assert_near(exact->radial_variance[i] / radial[i], 1, 0.01);
        assert_near(exact->tangential_variance[i] / tangential[i], 1, 0.01);
        assert_near(exact->level_variance[i] / level[i], 1, 0.01);
    }
}

static void the_fit_and_its_variance_are_exact(void **state)
{
    sequence s = *(const sequence *)*state;
    float frames[MOST_FRAMES][PIXELS] = {0};
    for (int k = 0; k < s.count; k++)
        for (int y = 0; y < HEIGHT; y++)
            for (int x = 0; x < WIDTH; x++)
                frames[k][y * WIDTH + x] =
                    LEVEL * s.steps[k].brightness *
                    (1 + creal(CONTRAST * cexp(I * (Q[0] * x + Q[1] * y + s.steps[k].phase_rad))));
    omt_window *window;
    assert_int_equal(omt_window_create(&window, WIDTH, HEIGHT, 1.6, 6, Q), 0);
    omt_contrast exact = fit(window, s, (const float *)frames);
    const omt_grid *g = &window->grid;
    for (int i = 0; i < g->rows * g->columns; i++) {
        int row = i / g->columns, column = i % g->columns;
        double complex there =
            CONTRAST * cexp(I * (Q[0] * (g->x0_px + 6 * column) + Q[1] * (g->y0_px + 6 * row)));
        assert_near(cabs(exact.re[i] + I * exact.im[i] - there), 0, 1e-5);
        assert_near(exact.level[i], LEVEL, 0.01);
        assert_int_equal(exact.flags[i], 0);
    }
    assert_variances(window, s, frames, &exact);
    omt_contrast_clear(&exact);
    omt_window_destroy(&window);
}

/* Blocks of cells away from the edges share their moments. One frame has nothing else to rely on. */
static void a_row_of_many_blocks_is_exact_up_to_its_ends(void **state)
{
    (void)state;
    enum { WIDEST = 4 * OMT_BLOCK_CELLS + 8 };
    for (int width = WIDEST - 16; width <= WIDEST; width++) {
        float frame[HEIGHT * WIDEST];
        for (int y = 0; y < HEIGHT; y++)
            for (int x = 0; x < width; x++)
                frame[y * width + x] = LEVEL * (1 + creal(CONTRAST * cexp(I * (Q[0] * x + Q[1] * y))));
        omt_window *window;
        assert_int_equal(omt_window_create(&window, width, HEIGHT, 2.5, 1, Q), 0);
        omt_contrast found = fit(window, (sequence){1, {{.brightness = 1}}}, frame);
        for (size_t i = 0; i < found.cells; i++)
            assert_near(hypotf(found.re[i], found.im[i]), cabs(CONTRAST), 1e-5);
        omt_contrast_clear(&found);
        omt_window_destroy(&window);
    }
}

#define STEP(phase, light)                                                                                   \
    {                                                                                                        \
        .phase_rad = (phase), .brightness = (light)                                                          \
    }
#define CASE(name, ...)                                                                                      \
    {                                                                                                        \
        name, the_fit_and_its_variance_are_exact, NULL, NULL, &(sequence)                                    \
        {                                                                                                    \
            __VA_ARGS__                                                                                      \
        }                                                                                                    \
    }

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASE("one frame", 1, {STEP(1, 1)}),
        CASE("two frames", 2, {STEP(0, 1), STEP(2, 1)}),
        CASE("steps too close to cancel texture", 3, {STEP(0, 1), STEP(0.1, 1), STEP(0.3, 1)}),
        CASE("equal steps", 3, {STEP(0, 1), STEP(2 * M_PI / 3, 1), STEP(4 * M_PI / 3, 1)}),
        CASE("unequal steps and light", 4, {STEP(0.3, 0.5), STEP(1.2, 1.2), STEP(3.9, 1), STEP(4.4, 1.3)}),
        cmocka_unit_test(a_row_of_many_blocks_is_exact_up_to_its_ends),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
