/* usage: bench_engine SAMPLE REFERENCE ROUNDS fftw|alone [section.key=value]...
 *
 * Times the engine's whole job on one set, in turns with copying a frame, reading one and, if asked, FFTW's
 * forward transform of one. Prints the medians per frame as JSON, with the D that the engine found. */
#include <fftw3.h>
#include <gsl/gsl_statistics_double.h>

#include "base/clock.h"
#include "base/heap.h"
#include "pipeline/offline.h"
#include "pool.h"

enum { MOST_ROUNDS = 1000, LEAST_ROUND_PX = 48 << 20 };

typedef struct {
    pool frames;
    omt_offline *offline;
    int64_t pushed;
    double diffusion;
    char *copy;
    float *real;
    fftwf_complex *spectrum;
    fftwf_plan plan;
} bench;

static int take_result(void *user, const omt_result *result, omt_error *error)
{
    (void)error;
    ((bench *)user)->diffusion = omt_json_get_number(json_object_get(result->report, "summary"), "D_median");
    return 0;
}

static int push(bench *b, int64_t frames, omt_error *error)
{
    int err = 0;
    for (int i = 0; !err && i < frames; i++) {
        omt_frame frame = {.image = pool_next(&b->frames), .info = omt_frame_info_unstated()};
        frame.info.set = b->pushed++ / b->frames.set_size;
        err = omt_offline_push(b->offline, &frame, error);
    }
    return err;
}

/* Gives the time a frame takes in a stream; and that from a set's last frame to its result, in an idle
 * engine. */
static int time_engine(bench *b, double *frame_s, double *tail_s, omt_error *error)
{
    int size = b->frames.set_size;
    int64_t frames =
        ((LEAST_ROUND_PX - 1) / ((int64_t)b->frames.image.width * b->frames.image.height * size) + 1) * size;
    b->frames.turn += -b->frames.turn % size + size;
    double start = omt_clock_steady_s();
    if (push(b, frames, error) || omt_offline_finish(b->offline, error))
        return OMT_EINVAL;
    *frame_s = (omt_clock_steady_s() - start) / (double)frames;
    if (push(b, size - 1, error))
        return OMT_EINVAL;
    omt_clock_sleep_s(*frame_s * size);
    start = omt_clock_steady_s();
    int err = push(b, 1, error) || omt_offline_finish(b->offline, error);
    *tail_s = omt_clock_steady_s() - start;
    return err;
}

/* The second of two copies, by which time their target is in the cache. */
static double time_copy(bench *b)
{
    double start = 0;
    for (int i = 0; i < 2; i++) {
        start = omt_clock_steady_s();
        memcpy(b->copy, pool_next(&b->frames).pixels, omt_image_bytes(&b->frames.image));
    }
    return omt_clock_steady_s() - start;
}

/* One byte of each line of the cache, asked for well ahead: no pass over a frame can be faster. */
static double time_read(bench *b)
{
    enum { LINE_BYTES = 64, AHEAD_BYTES = 1 << 16 };
    const char *pixels = pool_next(&b->frames).pixels;
    size_t bytes = omt_image_bytes(&b->frames.image);
    double start = omt_clock_steady_s();
    for (size_t byte = 0; byte < bytes; byte += LINE_BYTES) {
        if (byte + AHEAD_BYTES < bytes)
            __builtin_prefetch(pixels + byte + AHEAD_BYTES, 0, 2);
        (void)*(const volatile char *)(pixels + byte);
    }
    return omt_clock_steady_s() - start;
}

/* The conversion to float is not counted, and leaves the transform's input in the cache. */
static double time_transform(bench *b)
{
    omt_image image = pool_next(&b->frames);
    for (int y = 0; y < image.height; y++)
        omt_image_read_row(&image, y, b->real + (size_t)y * image.width);
    double start = omt_clock_steady_s();
    fftwf_execute(b->plan);
    return omt_clock_steady_s() - start;
}

static int prepare(bench *b, int argc, char **argv, omt_error *error)
{
    omt_settings settings;
    omt_settings_init(&settings);
    int err = pool_load(&b->frames, argv[1], error);
    for (int i = 5; !err && i < argc; i++)
        err = omt_settings_assign(&settings, argv[i], error);
    omt_stack *reference = NULL;
    if (!err)
        err = omt_offline_create(&b->offline, &settings, take_result, b, error);
    if (!err)
        err = omt_stack_open(&reference, (const char *[]){argv[2]}, 1, NULL, error);
    if (!err)
        err = omt_offline_play(b->offline, reference, OMT_ROLE_REFERENCE, (omt_follower){0}, error);
    omt_stack_close(&reference);
    const omt_image *image = &b->frames.image;
    if (!err && !(b->copy = malloc(omt_image_bytes(image))))
        err = OMT_FAIL_MEMORY(error);
    if (!err && !strcmp(argv[4], "fftw")) {
        b->real = fftwf_alloc_real((size_t)image->width * image->height);
        b->spectrum = fftwf_alloc_complex((size_t)(image->width / 2 + 1) * image->height);
        b->plan = fftwf_plan_dft_r2c_2d(image->height, image->width, b->real, b->spectrum, FFTW_MEASURE);
    }
    return err;
}

int main(int argc, char **argv)
{
    int rounds = argc > 4 ? (int)strtol(argv[3], NULL, 10) : 0;
    if (rounds < 1 || rounds > MOST_ROUNDS)
        return 2;
    omt_heap_keep_pages();
    bench b = {0};
    omt_error error;
    double engine[MOST_ROUNDS], tail[MOST_ROUNDS], copy[MOST_ROUNDS], read[MOST_ROUNDS],
        transform[MOST_ROUNDS];
    int err = prepare(&b, argc, argv, &error);
    for (int round = 0; !err && round < rounds; round++) {
        err = time_engine(&b, &engine[round], &tail[round], &error);
        copy[round] = time_copy(&b);
        read[round] = time_read(&b);
        transform[round] = b.plan ? time_transform(&b) : 0;
    }
    if (err)
        fprintf(stderr, "%s\n", error.text);
    else
        printf("{\"engine_s\": %g, \"memcpy_s\": %g, \"read_s\": %g, \"fftw_s\": %g, \"tail_s\": %g, \"D\": "
               "%.9g}\n",
               gsl_stats_median(engine, 1, rounds), gsl_stats_median(copy, 1, rounds),
               gsl_stats_median(read, 1, rounds), gsl_stats_median(transform, 1, rounds),
               gsl_stats_mean(tail, 1, rounds), b.diffusion);
    omt_offline_destroy(&b.offline);
    pool_clear(&b.frames);
    fftwf_destroy_plan(b.plan);
    fftwf_free(b.spectrum);
    fftwf_free(b.real);
    free(b.copy);
    return err != 0;
}
