/* The sensor's noise against the Poisson and normal laws, and what a frame may depend on. */
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>

#include "sim/sensor.h"
#include "sim_bench.h"

enum { WIDTH = 1000, ROWS = 500, COUNT = WIDTH * ROWS };

/* Columns take turns between the two levels. The caller frees the pixels. */
static uint16_t *read_flat(omt_camera_settings camera, float even_e, float odd_e)
{
    uint16_t *pixels = calloc(COUNT, sizeof *pixels);
    float light[WIDTH];
    for (int x = 0; x < WIDTH; x++)
        light[x] = x % 2 ? odd_e : even_e;
    for (int y = 0; y < ROWS; y++)
        omt_sensor_read_row(&camera, &(omt_random){7, OMT_ROLE_SAMPLE, 3}, y, WIDTH, 1, light,
                            pixels + y * WIDTH);
    return pixels;
}

static void counts_are_poisson(void **state)
{
    (void)state;
    const float means[] = {0.02F, 0.7F, 4, 11.9F, 12.1F, 30, 900};
    for (size_t m = 0; m < sizeof means / sizeof *means; m++) {
        uint16_t *pixels =
            read_flat((omt_camera_settings){.gain_e_per_adu = 1, .saturation_adu = NAN}, means[m], 20);
        int histogram[1200] = {0}, bins = 0;
        for (int i = 0; i < COUNT; i += 2) {
            assert_true(pixels[i] < means[m] + 6 * sqrtf(means[m]) + 5);
            histogram[pixels[i]]++;
        }
        double chi2 = 0;
        for (int k = 0; k < 1200; k++) {
            double expected = 0.5 * COUNT * gsl_ran_poisson_pdf(k, means[m]);
            if (expected > 10)
                chi2 += pow(histogram[k] - expected, 2) / expected, bins++;
        }
        assert_near(chi2, 0, gsl_cdf_chisq_Qinv(1e-4, bins));
        free(pixels);
    }
}

static void noise_follows_the_camera_model(void **state)
{
    (void)state;
    omt_camera_settings camera = {
        .offset_adu = 200, .gain_e_per_adu = 0.4, .read_noise_e = 5, .saturation_adu = NAN};
    for (int electrons = 0; electrons <= 50; electrons += 25) {
        uint16_t *pixels = read_flat(camera, electrons, electrons);
        double mean = 200 + electrons / 0.4, variance = (electrons + 25) / 0.16 + 1.0 / 12, sum = 0;
        for (int i = 0; i < COUNT; i++)
            sum += pixels[i] - mean;
        assert_near(sum / COUNT, 0, 4 * sqrt(variance / COUNT));
        const int lags[] = {0, 1, OMT_BATCH / 2, OMT_BATCH, WIDTH};
        for (size_t l = 0; l < sizeof lags / sizeof *lags; l++) {
            double product = 0;
            for (int i = lags[l]; i < COUNT; i++)
                product += (pixels[i] - mean) * (pixels[i - lags[l]] - mean);
            assert_near(product / COUNT / variance, lags[l] == 0, 4 * sqrt(2.0 / COUNT));
        }
        free(pixels);
    }
}

static void pixels_clip_at_both_ends(void **state)
{
    (void)state;
    const double stated[] = {4095, 999.5, NAN, 1e9}, stored[] = {4095, 1000, 65535, 65535};
    for (int i = 0; i < 4; i++) {
        omt_camera_settings camera = {.offset_adu = -5, .gain_e_per_adu = 1, .saturation_adu = stated[i]};
        uint16_t *pixels = read_flat(camera, 0, 1e10F);
        assert_int_equal(pixels[0], 0);
        assert_int_equal(pixels[1], stored[i]);
        free(pixels);
    }
}

static void a_frame_depends_on_seed_role_and_number_alone(void **state)
{
    (void)state;
    const char *small = "simulate.width_px=300 simulate.height_px=200 simulate.reference_brightness=1";
    bench used = bench_open("cell", NULL, "%s", small), fresh = bench_open("cell", NULL, "%s", small);
    assert_false(same_pixels(&used, OMT_ROLE_SAMPLE, 0, &used, OMT_ROLE_SAMPLE, 12));
    assert_true(same_pixels(&used, OMT_ROLE_SAMPLE, 600, &fresh, OMT_ROLE_SAMPLE, 600));
    omt_camera_destroy(&used.camera);
    omt_camera_destroy(&fresh.camera);

    bench one = bench_open("uniform", NULL, "%s simulate.diffusion_um2_per_s=0", small);
    bench two = bench_open("uniform", NULL, "%s simulate.diffusion_um2_per_s=0 simulate.seed=2", small);
    assert_false(same_pixels(&one, OMT_ROLE_SAMPLE, 0, &two, OMT_ROLE_SAMPLE, 0));
    assert_false(same_pixels(&one, OMT_ROLE_SAMPLE, 0, &one, OMT_ROLE_REFERENCE, 0));
    assert_false(same_pixels(&one, OMT_ROLE_DARK, 0, &one, OMT_ROLE_DARK, 1LL << 32));
    omt_camera_destroy(&one.camera);
    omt_camera_destroy(&two.camera);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counts_are_poisson),
        cmocka_unit_test(noise_follows_the_camera_model),
        cmocka_unit_test(pixels_clip_at_both_ends),
        cmocka_unit_test(a_frame_depends_on_seed_role_and_number_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
