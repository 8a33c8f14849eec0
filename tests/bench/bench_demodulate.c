/* Times the demodulation of a 2048 x 2048 uint16 frame on one core, beside FFTW's forward transform and a
 * copy of that frame. All take turns within one run, on frames that have left the cache.
 * The checks for saturated, hot and stamped pixels are on. */
#include <fftw3.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "demod/sums.h"

enum { SIDE = 2048, PIXELS = SIDE * SIDE, WINDOW = 16, FRAMES = 32, ROUNDS = 41 };
static const double TARGET = 5, Q[2] = {0.48, 0.175};

typedef struct {
    uint16_t *frames, *copy;
    int turn;
    float *real;
    fftwf_complex *spectrum;
    fftwf_plan plan;
    omt_window *window;
} bench;

static const uint16_t *next_frame(bench *b)
{
    return b->frames + (size_t)(b->turn++ % FRAMES) * PIXELS;
}

/* The conversion to float is not counted, and leaves the transform's input in cache. */
static double time_transform(bench *b)
{
    const uint16_t *frame = next_frame(b);
    for (int i = 0; i < PIXELS; i++)
        b->real[i] = frame[i];
    double start = omt_clock_steady_s();
    fftwf_execute(b->plan);
    return omt_clock_steady_s() - start;
}

static double time_copy(bench *b)
{
    double start = omt_clock_steady_s();
    memcpy(b->copy, next_frame(b), PIXELS * sizeof *b->copy);
    return omt_clock_steady_s() - start;
}

/* NaN if the instruction set is missing. Exits if the sums do not show the frame's known fringe. */
static double time_demodulation(bench *b, int instruction_set)
{
    omt_kernels kernels;
    if (!omt_kernels_init(&kernels, instruction_set))
        return NAN;
    omt_sensor sensor = {.offset_adu = 100,
                         .gain_e_per_adu = 0.5,
                         .saturation_adu = UINT16_MAX,
                         .mends = true,
                         .spike_adu = 60};
    omt_image image = {SIDE, SIDE, OMT_UINT16, next_frame(b)};
    omt_sums sums;
    double start = omt_clock_steady_s();
    int err = omt_sums_compute(&sums, &kernels, b->window, &sensor, &image);
    double seconds = omt_clock_steady_s() - start;
    size_t cell = omt_grid_cells(&b->window->grid) / 2 + 20;
    if (err || !(fabs(2 * hypotf(sums.lines.re[cell], sums.lines.im[cell]) / sums.lines.plain[cell] - 0.5) <
                 0.002)) {
        fprintf(stderr, "the %s kernels gave a wrong contrast\n", kernels.name);
        exit(1);
    }
    omt_sums_clear(&sums);
    return seconds;
}

static bool report(bench *b)
{
    static const char *const NAMES[] = {"demodulation, portable", "demodulation, AVX2",
                                        "demodulation, AVX-512"};
    double transform[ROUNDS], copy[ROUNDS], demodulation[OMT_ISA_BEST][ROUNDS], best = 0;
    for (int round = 0; round < ROUNDS; round++) {
        transform[round] = time_transform(b);
        copy[round] = time_copy(b);
        for (int set = 0; set < OMT_ISA_BEST; set++)
            demodulation[set][round] = time_demodulation(b, set);
    }
    double fftw_s = gsl_stats_median(transform, 1, ROUNDS), copy_s = gsl_stats_median(copy, 1, ROUNDS);
    printf("%d x %d uint16, window and step %d, one core, median of %d\n", SIDE, SIDE, WINDOW, ROUNDS);
    printf("%-28s %7.2f ms\n%-28s %7.2f ms\n", "FFTW forward, measured plan", 1e3 * fftw_s, "memcpy",
           1e3 * copy_s);
    for (int set = 0; set < OMT_ISA_BEST; set++) {
        if (isnan(demodulation[set][0])) {
            printf("%-28s skipped: this processor lacks it\n", NAMES[set]);
            continue;
        }
        double seconds = gsl_stats_median(demodulation[set], 1, ROUNDS);
        best = fftw_s / seconds;
        printf("%-28s %7.2f ms  %5.1f times faster than FFTW, %4.1f times memcpy\n", NAMES[set],
               1e3 * seconds, best, seconds / copy_s);
    }
    printf("target of %.0f times FFTW with the default kernels: %s\n", TARGET,
           best >= TARGET ? "met" : "MISSED");
    return best >= TARGET;
}

int main(void)
{
    bench b = {.frames = malloc((size_t)FRAMES * PIXELS * sizeof(uint16_t)),
               .copy = malloc(PIXELS * sizeof(uint16_t)),
               .real = fftwf_alloc_real(PIXELS),
               .spectrum = fftwf_alloc_complex(SIDE * (SIDE / 2 + 1))};
    bool met = false;
    if (b.frames && b.copy && b.real && b.spectrum &&
        !omt_window_create(&b.window, SIDE, SIDE, WINDOW, WINDOW, Q)) {
        for (int y = 0; y < SIDE; y++)
            for (int x = 0; x < SIDE; x++)
                b.frames[y * SIDE + x] = lrint(100 + 1000 * (1 + 0.5 * cos(Q[0] * x + Q[1] * y)));
        for (size_t frame = 1; frame < FRAMES; frame++)
            memcpy(b.frames + frame * PIXELS, b.frames, PIXELS * sizeof(uint16_t));
        b.plan = fftwf_plan_dft_r2c_2d(SIDE, SIDE, b.real, b.spectrum, FFTW_MEASURE);
        met = report(&b);
        fftwf_destroy_plan(b.plan);
    }
    omt_window_destroy(&b.window);
    fftwf_free(b.spectrum);
    fftwf_free(b.real);
    free(b.copy);
    free(b.frames);
    return !met;
}
