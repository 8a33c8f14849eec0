/* Each tuned kernel against the plain one, and the plain one against sums worked out from their definition.
 */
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
    static const char UPCOMING[LONGEST];
    buffer in[MOST_TAPS], expected[3], found[3];
    const float *rows[MOST_TAPS];
    for (int t = 0; t < MOST_TAPS; t++) {
        fill(&in[t], p->rng);
        rows[t] = in[t].at + LEAD;
    }
    for (int along = 0; along < 2; along++) {
        int written = along ? (count - 1) / step + 1 : count;
        for (int k = 0; k < 3; k++)
            fill(&found[k], NULL);
        for (int tuned = 0; tuned < 2; tuned++) {
            const omt_kernels *kernels = tuned ? &p->tuned : &p->plain;
            omt_lines out = lines_of(tuned ? found : expected);
            if (along)
                kernels->sum_along(lines_of(in), taps, step, written, out);
            else
                kernels->sum_down(rows, taps, count, out, &(omt_upcoming){UPCOMING, 0, 1, 3});
        }
        for (int k = 0; k < 3; k++)
            assert_alike(&found[k], &expected[k], written, along ? written : omt_padded(count), 1e-6);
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
                compare_sums(&p, step % 3 ? &window->x.taps : &window->y.taps, step, *count);
            omt_window_destroy(&window);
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

/* Every pixel within three standard deviations along both axes, with weights that would sum to 1. */
static void sum_by_definition(const omt_image *image, double sigma, double cx, double cy, const double q[2],
                              double *plain, double complex *carrier)
{
    double total = 0;
    *carrier = *plain = 0;
    for (int y = (int)ceil(cy - 3 * sigma); y <= cy + 3 * sigma; y++)
        for (int x = (int)ceil(cx - 3 * sigma); x <= cx + 3 * sigma; x++) {
            double w = exp(-(pow(x - cx, 2) + pow(y - cy, 2)) / (2 * sigma * sigma));
            total += w;
            if (x < 0 || y < 0 || x >= image->width || y >= image->height)
                continue;
            double value = ((const uint8_t *)image->pixels)[y * image->width + x] - 10;
            *plain += w * value;
            *carrier += w * value * cexp(-I * (q[0] * (x - cx) + q[1] * (y - cy)));
        }
    *plain /= total;
    *carrier /= total;
}

/* The widest of these needs several tiles. */
static void whole_frames_match_the_definition(void **state)
{
    pair p = open_pair(state);
    const struct {
        int width, height, step;
        double sigma;
    } cases[] = {{37, 23, 1, 1.2}, {64, 48, 16, 5}, {101, 67, 6, 6}, {50, 91, 17, 2}, {5003, 70, 45, 20}};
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
        const omt_grid *g = &window->grid;
        for (int i = 0; i < g->rows * g->columns; i++) {
            double plain;
            double complex carrier;
            int row = i / g->columns, column = i % g->columns;
            sum_by_definition(&image, cases[c].sigma, g->x0_px + column * g->step_px,
                              g->y0_px + row * g->step_px, q, &plain, &carrier);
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
                                       FOR_TUNED(loads_match),
                                       FOR_TUNED(corrections_and_spikes_match),
                                       FOR_TUNED(sums_match),
                                       FOR_TUNED(fits_match)};
    print_message("seed %d\n", SEED);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
