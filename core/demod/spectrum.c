#include "spectrum.h"

#include <gsl/gsl_statistics_float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/polar.h"
#include "fft.h"

/* A peak must be this many times the median around it. Noise reaches about 20 in a million bins. */
static const float LEAST_PROMINENCE = 50;
/* A peak at a half or a third of the strongest one's frequency is the fundamental if it has this share of its
 * power. */
static const float LEAST_FUNDAMENTAL_SHARE = 0.02F;
/* A fringe must repeat this often across the frame, or the taper merges it with the mean. */
static const double LEAST_CYCLES = 2.5;

enum { NEAR_BINS = 3, FAR_BINS = 9, RING_POINTS = 64 };

/* Two frames go into one transform, as its real and its imaginary part. `rows` is zero, and holds two. */
static void add_power(omt_spectrum *spectrum, const omt_patch *patch, int first, omt_fft *fft, float *rows)
{
    const ptrdiff_t width = spectrum->width, height = spectrum->height;
    float complex *data = omt_fft_data(fft);
    for (int y = 0; y < height; y++) {
        for (int part = 0; part < 2; part++)
            if (y < patch->height && first + part < patch->count)
                omt_patch_read_row(patch, first + part, y, rows + part * width);
            else
                memset(rows + part * width, 0, width * sizeof *rows);
        for (int x = 0; x < width; x++)
            data[y * width + x] = __builtin_complex(rows[x], rows[width + x]);
    }
    omt_fft_forward(fft);
    for (ptrdiff_t i = 0; i < width * height; i++)
        spectrum->power[i] += omt_normf(data[i]);
}

/* What the two frames of a transform add to each other at q, they take away at -q. */
static void symmetrise(omt_spectrum *s)
{
    for (int y = 0; y <= s->height / 2; y++) {
        float *row = s->power + (size_t)y * s->width,
              *opposite = s->power + (size_t)(y ? s->height - y : 0) * s->width;
        row[0] = opposite[0] = (row[0] + opposite[0]) / 2;
        for (int x = 1; x < s->width; x++)
            row[x] = opposite[s->width - x] = (row[x] + opposite[s->width - x]) / 2;
    }
}

int omt_spectrum_compute(omt_spectrum *spectrum, const omt_patch *patch)
{
    int width = omt_fft_good_length(patch->width), height = omt_fft_good_length(patch->height);
    *spectrum = (omt_spectrum){width, height, calloc((size_t)width * height, sizeof(float))};
    float *rows = calloc(width, 2 * sizeof *rows);
    omt_fft *fft = NULL;
    int err = spectrum->power && rows ? omt_fft_create(&fft, width, height) : OMT_ENOMEM;
    for (int k = 0; !err && k < patch->count; k += 2)
        add_power(spectrum, patch, k, fft, rows);
    if (!err)
        symmetrise(spectrum);
    omt_fft_destroy(&fft);
    free(rows);
    return err;
}

static long wrap(long index, long length)
{
    index += index < 0 ? length : 0;
    return index >= 0 && index < length ? index : (index % length + length) % length;
}

/* x and y are signed frequencies in bins, and wrap around. */
static float power_at(const omt_spectrum *s, long x, long y)
{
    return s->power[wrap(y, s->height) * s->width + wrap(x, s->width)];
}

static float median(float *values, int count)
{
    return gsl_stats_float_select(values, 1, count, count / 2);
}

static bool is_summit(const omt_spectrum *s, int x, int y)
{
    for (int dy = -1; dy <= 1; dy++)
        for (int dx = -1; dx <= 1; dx++)
            if (power_at(s, x + dx, y + dy) > power_at(s, x, y))
                return false;
    return hypot(x, y) >= LEAST_CYCLES;
}

/* The sample's own spectrum falls steeply with frequency, and has ridges where it has fibres. So a fringe
 * must stand out both from its neighbours and from the other directions at its frequency. */
static bool is_prominent(const omt_spectrum *s, int x, int y)
{
    float around[(2 * FAR_BINS + 1) * (2 * FAR_BINS + 1)], least = power_at(s, x, y) / LEAST_PROMINENCE;
    double radius = hypot((double)x / s->width, (double)y / s->height);
    for (int i = 0; i < RING_POINTS; i++)
        around[i] = power_at(s, lrint(s->width * radius * cos(M_PI * i / RING_POINTS)),
                             lrint(s->height * radius * sin(M_PI * i / RING_POINTS)));
    /* In a narrow strip the whole ring lies within the taper's blur of its ends, and tells nothing. */
    bool strip = radius * fmin(s->width, s->height) < LEAST_CYCLES;
    if (!strip && !(median(around, RING_POINTS) < least))
        return false;
    int count = 0;
    for (int dy = -FAR_BINS; dy <= FAR_BINS; dy++)
        for (int dx = -FAR_BINS; dx <= FAR_BINS; dx++)
            if (abs(dx) >= NEAR_BINS || abs(dy) >= NEAR_BINS)
                around[count++] = power_at(s, x + dx, y + dy);
    return median(around, count) < least;
}

/* Looks in a box for a peak stronger than *best; x and y then say where. */
static bool search(const omt_spectrum *s, int left, int right, int top, int bottom, float *best, int *x,
                   int *y)
{
    bool found = false;
    for (int j = top; j <= bottom; j++)
        for (int i = left; i <= right; i++)
            if (power_at(s, i, j) > *best && is_summit(s, i, j) && is_prominent(s, i, j)) {
                *best = power_at(s, *x = i, *y = j);
                found = true;
            }
    return found;
}

/* Where between three bins a Hann-tapered tone lies. */
static double offset_of_tone(double before, double at, double after)
{
    return 2 * (sqrt(after) - sqrt(before)) / (sqrt(before) + 2 * sqrt(at) + sqrt(after));
}

int omt_spectrum_find_peak(const omt_spectrum *spectrum, double q_rad_per_px[2])
{
    /* Most bins hold the camera's noise, so the median of a sample of them spares most candidates
     * the tests. */
    float sample[255];
    size_t bins = (size_t)spectrum->width * spectrum->height;
    for (size_t i = 0; i < 255; i++)
        sample[i] = spectrum->power[(i * 2654435761U) % bins];
    /* The second floor is a contrast of 1e-4, which keeps rounding errors in noiseless frames out. */
    float best = fmax(LEAST_PROMINENCE * median(sample, 255) / 2, pow(1e-4 * bins / 8, 2));
    int x = 0, y = 0;
    if (!search(spectrum, -spectrum->width / 2, spectrum->width / 2, 0, spectrum->height / 2, &best, &x, &y))
        return OMT_ENOTFOUND;
    for (int order = 2; order <= 3; order++) {
        float least = LEAST_FUNDAMENTAL_SHARE * best;
        int i = (int)lrint((double)x / order), j = (int)lrint((double)y / order);
        if (hypot(x - i, y - j) > 2 * NEAR_BINS &&
            search(spectrum, i - 1, i + 1, j - 1, j + 1, &least, &x, &y))
            break;
    }
    double at = power_at(spectrum, x, y);
    q_rad_per_px[0] = 2 * M_PI / spectrum->width *
                      (x + offset_of_tone(power_at(spectrum, x - 1, y), at, power_at(spectrum, x + 1, y)));
    q_rad_per_px[1] = 2 * M_PI / spectrum->height *
                      (y + offset_of_tone(power_at(spectrum, x, y - 1), at, power_at(spectrum, x, y + 1)));
    return 0;
}
