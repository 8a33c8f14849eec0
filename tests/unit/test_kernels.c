/* Each tuned kernel against the plain one, and the plain one against sums worked out from
 * their definition. */
#include <gsl/gsl_rng.h>
#include <stdlib.h>

#include "base/settings.h"
#include "check.h"
#include "demod/contrast.h"

enum { SEED = 20261220, LONGEST = 211, LEAD = 16, ROOM = LEAD + 256 + 2 * OMT_PADDING, MOST_TAPS = 40 };
static const float GUARD = 12345;
static const int LENGTHS[] = {1, 2, 7, 8, 9, 15, 16, 17, 31, 33, 64, 65, LONGEST, 0};

typedef struct {
    omt_kernels plain, tuned;
    gsl_rng *rng;
} pair;

typedef struct {
    _Alignas(64) float at[ROOM];
} buffer;

static pair open_pair(void **state)
{
    pair p = {0};
    omt_kernels_init(&p.plain, OMT_ISA_PORTABLE);
    if (!omt_kernels_init(&p.tuned, *(const int *)*state))
        skip();
    p.rng = gsl_rng_alloc(gsl_rng_mt19937);
    gsl_rng_set(p.rng, SEED);
    return p;
}

static void fill(buffer *b, gsl_rng *rng)
{
    for (int i = 0; i < ROOM; i++)
        b->at[i] = rng ? gsl_rng_uniform(rng) : GUARD;
}

/* Equal in `count` values from LEAD on, and untouched outside the first `written`. */
static void assert_alike(const buffer *found, const buffer *expected, int count, int written,
                         double tolerance)
{
    for (int i = 0; i < ROOM; i++)
        if (i >= LEAD && i < LEAD + count)
            assert_near(found->at[i], expected->at[i], tolerance);
        else if (i < LEAD || i >= LEAD + written)
            assert_near(found->at[i], GUARD, 0);
}

/* Random bytes at an odd address, in an allocation that ends with them. As floats, some are not finite. */
static unsigned char *random_pixels(gsl_rng *rng, size_t bytes)
{
    unsigned char *memory = malloc(bytes + 1);
    for (size_t i = 0; i <= bytes; i++)
        memory[i] = gsl_rng_uniform_int(rng, 256);
    return memory;
}

static void loads_match(void **state)
{
    pair p = open_pair(state);
    for (int type = 0; type < OMT_PIXEL_TYPES; type++)
        for (const int *count = LENGTHS; *count; count++) {
            unsigned char *memory = random_pixels(p.rng, *count * omt_pixel_bytes(type));
            buffer expected, found;
            fill(&found, NULL);
            float peak = p.plain.load[type](memory + 1, *count, 99.5F, expected.at + LEAD);
            assert_true(p.tuned.load[type](memory + 1, *count, 99.5F, found.at + LEAD) == peak);
            assert_alike(&found, &expected, *count, omt_padded(*count), 0);
            free(memory);
        }
    gsl_rng_free(p.rng);
}

static void corrections_and_spikes_match(void **state)
{
    pair p = open_pair(state);
    for (const int *count = LENGTHS; *count; count++) {
        buffer offsets, gains, expected, found, flat = {0};
        fill(&offsets, p.rng), fill(&gains, p.rng), fill(&expected, NULL), fill(&found, NULL);
        p.plain.correct(offsets.at + 1, gains.at + 3, *count, expected.at + LEAD);
        p.tuned.correct(offsets.at + 1, gains.at + 3, *count, found.at + LEAD);
        assert_alike(&found, &expected, *count, *count, 0);

        float *values = flat.at + LEAD;
        for (int i = 0; i < *count; i++)
            values[i] = 100;
        for (int i = 0; *count > 1 && i < *count; i++) {
            values[i] = 175;
            assert_false(p.plain.has_spike(values, *count, 10) || p.tuned.has_spike(values, *count, 10));
            values[i] = 185;
            assert_true(p.plain.has_spike(values, *count, 10) && p.tuned.has_spike(values, *count, 10));
            values[i] = 100;
        }
    }
    gsl_rng_free(p.rng);
}

static omt_lines lines_of(buffer b[3])
{
    return (omt_lines){b[0].at + LEAD, b[1].at + LEAD, b[2].at + LEAD};
}

static void compare_sums(pair *p, const omt_taps *taps, int step, int count)
{
    buffer in[MOST_TAPS + 2], expected[3], found[3];
    omt_lines lines[MOST_TAPS];
    for (int t = 0; t < MOST_TAPS + 2; t++)
        fill(&in[t], p->rng);
    for (int t = 0; t < MOST_TAPS; t++)
        lines[t] = lines_of(in + t);
    for (int along = 0; along < 2; along++) {
        int written = along ? (count - 1) / step + 1 : count;
        for (int k = 0; k < 3; k++)
            fill(&found[k], NULL);
        for (int tuned = 0; tuned < 2; tuned++) {
            const omt_kernels *kernels = tuned ? &p->tuned : &p->plain;
            omt_lines out = lines_of(tuned ? found : expected);
            if (along)
                kernels->sum_along(lines[0], taps, step, written, out);
            else
                kernels->sum_lines(lines, taps, count, out);
        }
        for (int k = 0; k < 3; k++)
            assert_alike(&found[k], &expected[k], written, written, 1e-6);
    }
}

static void sums_match(void **state)
{
    pair p = open_pair(state);
    const double sigmas[] = {0.25, 1, 2.7, 6.3};
    for (int s = 0; s < 4; s++)
        for (int step = 1; step <= 4; step++) {
            omt_window *window;
            assert_int_equal(omt_window_create(&window, 120, 120, sigmas[s], step, (double[]){0.7, -1.9}), 0);
            for (const int *count = LENGTHS; *count; count++)
                compare_sums(&p, &window->along, step, *count);
            omt_window_destroy(&window);
        }
    gsl_rng_free(p.rng);
}

enum { BAND_WIDTH = 848 };

typedef struct {
    _Alignas(64) float carried[BAND_WIDTH * OMT_CARRIED], out[3][BAND_WIDTH];
} band_sums;

static void put_pixel(omt_pixel_type type, unsigned char *pixels, int index, float value)
{
    union {
        uint8_t uint8;
        uint16_t uint16;
        uint32_t uint32;
        float float32;
    } pixel = {.float32 = value};
    if (type != OMT_FLOAT32)
        pixel.uint32 = (uint32_t)value;
    memcpy(pixels + index * omt_pixel_bytes(type), &pixel, omt_pixel_bytes(type));
}

/* One pixel at `odd_x` gets `odd_value`; the rest lie from 100 to 139. Returns where the kernel stopped. */
static int descend(const omt_kernels *kernels, omt_pixel_type type, int band_px, int odd_x, float odd_value,
                   band_sums *sums, float *peak)
{
    size_t row_bytes = BAND_WIDTH * omt_pixel_bytes(type);
    unsigned char *memory = malloc((band_px + 2) * row_bytes + 1);
    for (int i = 0; i < (band_px + 2) * BAND_WIDTH; i++)
        put_pixel(type, memory + 1, i, (float)(100 + i * 7919 % 997 % 40));
    put_pixel(type, memory + 1, (1 + odd_x % band_px) * BAND_WIDTH + odd_x, odd_value);
    for (int i = 0; i < BAND_WIDTH * OMT_CARRIED; i++)
        sums->carried[i] = (float)(i % 11);
    memset(sums->out, 0, sizeof sums->out);
    omt_spline spline;
    omt_spline_init(&spline, band_px, 0.9);
    omt_band band = {(const char *)memory + 1 + row_bytes,
                     (ptrdiff_t)row_bytes,
                     -1,
                     band_px,
                     .offset = 40,
                     .least_spike = 5,
                     .highest = 250};
    band.least_spike = odd_value > band.highest ? INFINITY : band.least_spike;
    int stop = kernels->sum_raw_down[type](
        &(omt_descent){&spline, sums->carried, {sums->out[0], sums->out[1], sums->out[2]}}, &band,
        OMT_STRIP_PX, BAND_WIDTH);
    *peak = band.peak;
    free(memory);
    return stop;
}

static void descents_match_and_stop_at_what_is_suspect(void **state)
{
    pair p = open_pair(state);
    static band_sums expected, found;
    const float odd_values[] = {145, 215, 251, NAN, -INFINITY};
    for (int type = 0; type < OMT_PIXEL_TYPES; type++)
        for (int band_px = 2; band_px <= OMT_MOST_BAND_PX; band_px++)
            for (int odd = 0; odd < (type == OMT_FLOAT32 ? 5 : 3); odd++) {
                int x = OMT_STRIP_PX + (int)gsl_rng_uniform_int(p.rng, BAND_WIDTH - OMT_STRIP_PX),
                    stop = odd ? x / OMT_STRIP_PX * OMT_STRIP_PX : BAND_WIDTH;
                float peaks[2];
                assert_int_equal(descend(&p.plain, type, band_px, x, odd_values[odd], &expected, &peaks[0]),
                                 stop);
                assert_int_equal(descend(&p.tuned, type, band_px, x, odd_values[odd], &found, &peaks[1]),
                                 stop);
                assert_near(peaks[1], odd ? peaks[0] : 145, 0);
                for (int i = 0; i < BAND_WIDTH * OMT_CARRIED; i++) {
                    assert_near(found.carried[i], expected.carried[i], 1e-4);
                    assert_near(found.out[i % 3][i / OMT_CARRIED], expected.out[i % 3][i / OMT_CARRIED],
                                1e-4);
                }
            }
    gsl_rng_free(p.rng);
}

static void fits_match(void **state)
{
    pair p = open_pair(state);
    omt_window *window;
    assert_int_equal(omt_window_create(&window, 125, 9, 4, 1, (double[]){0.5, 0.2}), 0);
    omt_design design;
    omt_weights_choose(
        (omt_step[]){{.phase_rad = 0.2, .brightness = 0.9}, {.phase_rad = 0.7, .brightness = 1.1}}, 2,
        &design);
    design.excess_noise = 1;
    omt_block expected = {0};
    omt_window_moments(window, 1, 0, 125, &expected.moments);
    for (int i = 0; i < 125; i++) {
        expected.plain[i] = 500 + 100 * gsl_rng_uniform(p.rng);
        expected.carrier.re[i] = 100 * gsl_rng_uniform(p.rng);
        expected.carrier.im[i] = -100;
        expected.floor_variance[i] = 3;
    }
    omt_block found = expected;
    p.plain.solve(&design, 125, &expected);
    p.tuned.solve(&design, 125, &found);
    for (int i = 0; i < 125; i++) {
        assert_near(found.level[i] / expected.level[i], 1, 1e-4);
        assert_near(found.contrast.re[i], expected.contrast.re[i], 1e-4);
        assert_near(found.contrast.im[i], expected.contrast.im[i], 1e-4);
        assert_near(found.level_variance[i] / expected.level_variance[i], 1, 1e-3);
        assert_near(found.radial_variance[i] / expected.radial_variance[i], 1, 1e-3);
        assert_near(found.tangential_variance[i] / expected.tangential_variance[i], 1, 1e-3);
    }
    assert_near(found.level[125], 0, 0);
    omt_window_destroy(&window);
    gsl_rng_free(p.rng);
}

/* The weight that a row of cells gives to a row of pixels. */
static double weight_down(const omt_window *window, int row, int y)
{
    const omt_profile *profile = &window->down.rungs[row % window->down.phases].profile;
    int t = y - profile->first_px - row / window->down.phases * window->down.cycle_px;
    return t >= 0 && t < profile->length ? profile->weights[t] : 0;
}

static void windows_are_gaussian_down_the_rows(void **state)
{
    (void)state;
    for (int n = 0; n < 60; n++)
        for (int step = 1; step < 24; step++) {
            double sigma = 2 * pow(1.06, n);
            omt_window *window;
            assert_int_equal(omt_window_create(&window, 8, 700 + n % 2, sigma, step, (double[]){0.5, 0.5}),
                             0);
            for (int row = 0; row < 20; row++) {
                double centre = window->grid.y0_px + row * step, total = 0, mean = 0, variance = 0;
                for (int y = (int)(centre - 6 * sigma); y < centre + 6 * sigma; y++) {
                    double w = weight_down(window, row, y), d = (y - centre) / sigma;
                    assert_near(w * sigma * sqrt(2 * M_PI), exp(-d * d / 2), 0.03);
                    assert_true(w >= 0 && (w == 0 || fabs(d) < 4.7));
                    total += w, mean += w * d, variance += w * d * d;
                }
                assert_near(total, 1, 1e-9);
                assert_near(mean, 0, 1e-6);
                assert_near(sqrt(variance), 0.985, 0.015);
            }
            omt_window_destroy(&window);
        }
}

/* Along the rows, every pixel within three standard deviations, with weights that would sum to 1. */
static void sum_by_definition(const omt_image *image, const omt_window *window, int row, int column,
                              double *plain, double complex *carrier)
{
    const double *q = window->q_rad_per_px, sigma = window->sigma_px,
                 cx = window->grid.x0_px + column * window->grid.step_px,
                 cy = window->grid.y0_px + row * window->grid.step_px;
    double total = 0;
    *carrier = *plain = 0;
    for (int x = (int)ceil(cx - 3 * sigma); x <= cx + 3 * sigma; x++) {
        double along = exp(-pow(x - cx, 2) / (2 * sigma * sigma));
        total += along;
        for (int y = 0; x >= 0 && x < image->width && y < image->height; y++) {
            double value = along * weight_down(window, row, y) *
                           (((const uint8_t *)image->pixels)[y * image->width + x] - 10);
            *plain += value;
            *carrier += value == 0 ? 0 : value * cexp(-I * (q[0] * (x - cx) + q[1] * (y - cy)));
        }
    }
    *plain /= total;
    *carrier /= total;
}

/* The widest of these takes several runs a row. */
static void whole_frames_match_the_definition(void **state)
{
    pair p = open_pair(state);
    const struct {
        int width, height, step;
        double sigma;
    } cases[] = {{37, 23, 1, 1.2}, {64, 48, 16, 5},   {101, 67, 6, 6},  {50, 91, 17, 2}, {4203, 70, 45, 20},
                 {40, 45, 1, 5},   {600, 96, 16, 16}, {90, 200, 61, 4}, {70, 3, 7, 7}};
    const double q[2] = {-0.83, 2.6};
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        unsigned char *memory = random_pixels(p.rng, cases[c].width * cases[c].height);
        omt_image image = {cases[c].width, cases[c].height, OMT_UINT8, memory + 1};
        omt_window *window;
        omt_sums sums;
        assert_int_equal(
            omt_window_create(&window, image.width, image.height, cases[c].sigma, cases[c].step, q), 0);
        assert_int_equal(omt_sums_compute(&sums, &p.tuned, window,
                                          &(omt_sensor){.offset_adu = 10, .saturation_adu = 256}, &image),
                         0);
        for (int i = 0, columns = window->grid.columns; i < window->grid.rows * columns; i++) {
            double plain;
            double complex carrier;
            sum_by_definition(&image, window, i / columns, i % columns, &plain, &carrier);
            assert_near(sums.lines.plain[i], plain, 2e-4);
            assert_near(cabs(sums.lines.re[i] + I * sums.lines.im[i] - carrier), 0, 2e-4);
        }
        assert_null(sums.bad);
        omt_sums_clear(&sums);
        omt_window_destroy(&window);
        free(memory);
    }
    gsl_rng_free(p.rng);
}

/* Each is dimmer than the frame's left side, so only its neighbours can give it away. */
static void hot_pixels_are_found_in_the_first_and_the_last_row(void **state)
{
    enum { WIDTH = 800, HEIGHT = 32 };
    pair p = open_pair(state);
    uint16_t *pixels = malloc(sizeof *pixels * WIDTH * HEIGHT);
    omt_window *window;
    assert_int_equal(omt_window_create(&window, WIDTH, HEIGHT, 16, 16, (double[]){0.5, 0.5}), 0);
    omt_sensor sensor = {.offset_adu = 100, .saturation_adu = UINT16_MAX, .spike_adu = 50};
    for (int x = 100; x < WIDTH; x += 37) {
        for (int i = 0; i < WIDTH * HEIGHT; i++)
            pixels[i] = i % WIDTH < 40 ? 5000 : 500;
        pixels[x] = pixels[(HEIGHT - 1) * WIDTH + x] = 4000;
        omt_sums sums;
        assert_int_equal(omt_sums_compute(&sums, &p.tuned, window, &sensor,
                                          &(omt_image){WIDTH, HEIGHT, OMT_UINT16, pixels}),
                         0);
        assert_int_equal(sums.faults.repaired, 2);
        omt_sums_clear(&sums);
    }
    omt_window_destroy(&window);
    free(pixels);
    gsl_rng_free(p.rng);
}

#define FOR_SET(test, set)                                                                                   \
    {                                                                                                        \
#test " " #set, test, NULL, NULL, &(int)                                                             \
        {                                                                                                    \
            OMT_ISA_##set                                                                                    \
        }                                                                                                    \
    }
#define FOR_TUNED(test) FOR_SET(test, AVX2), FOR_SET(test, AVX512)

int main(void)
{
    const struct CMUnitTest tests[] = {FOR_SET(whole_frames_match_the_definition, PORTABLE),
                                       FOR_TUNED(whole_frames_match_the_definition),
                                       FOR_SET(hot_pixels_are_found_in_the_first_and_the_last_row, PORTABLE),
                                       FOR_TUNED(hot_pixels_are_found_in_the_first_and_the_last_row),
                                       FOR_TUNED(loads_match),
                                       FOR_TUNED(corrections_and_spikes_match),
                                       FOR_TUNED(sums_match),
                                       FOR_TUNED(descents_match_and_stop_at_what_is_suspect),
                                       cmocka_unit_test(windows_are_gaussian_down_the_rows),
                                       FOR_TUNED(fits_match)};
    print_message("seed %d\n", SEED);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
