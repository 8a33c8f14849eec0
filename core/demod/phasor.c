/* One pass sums down each column, for the frame's mean and for each wavevector. The pixels count from a rough
 * level, which keeps the sums small, and one that is not finite counts as that level. */
#include "phasor.h"

#include <stdlib.h>

#include "base/wide.h"

enum { LEVEL_SAMPLES = 1021 };

OMT_WIDE void omt_add_turned_rows(const float *restrict rows, const float complex factors[OMT_TURNED_ROWS],
                                  int count, float *restrict sums)
{
#pragma omp simd
    for (int x = 0; x < count; x++) {
        float re = sums[x], im = sums[count + x];
#pragma GCC unroll 4
        for (int n = 0; n < OMT_TURNED_ROWS; n++) {
            re += crealf(factors[n]) * rows[n * count + x];
            im += cimagf(factors[n]) * rows[n * count + x];
        }
        sums[x] = re, sums[count + x] = im;
    }
}

OMT_WIDE static void take_off(float *row, int count, float level)
{
    for (int x = 0; x < count; x++)
        row[x] = fabsf(row[x]) < INFINITY ? row[x] - level : 0;
}

static float find_rough_level(const omt_image *frame)
{
    double sum = 0, count = 0;
    for (int i = 0; i < LEVEL_SAMPLES; i++) {
        float value;
        omt_image_read_run(frame, (int)(fmod(0.7549 * i, 1) * frame->height),
                           (int)(fmod(0.5698 * i, 1) * frame->width), 1, &value);
        sum += isfinite(value) ? value : 0;
        count += isfinite(value) != 0;
    }
    return count > 0 ? sum / count : 0;
}

/* One axis of the patch. */
typedef struct {
    int first_px, length;
    float *taper;
    float complex *wave; /* the taper times exp(-i q r), with zeros up to a whole number of OMT_TURNED_ROWS */
} axis;

static int whole_rows(int length)
{
    return (length + OMT_TURNED_ROWS - 1) / OMT_TURNED_ROWS * OMT_TURNED_ROWS;
}

static axis open_axis(int size_px, int most_px, int waves)
{
    int length = size_px < most_px ? size_px : most_px;
    axis a = {(size_px - length) / 2, length, malloc(length * sizeof *a.taper),
              calloc(waves, whole_rows(length) * sizeof *a.wave)};
    for (int i = 0; a.taper && i < length; i++)
        a.taper[i] = omt_hann(i, length);
    return a;
}

/* Fills in one wave, and returns its sum. */
static double complex tune(const axis *a, double q, float complex *wave)
{
    double complex sum = 0, turned = cexp(-I * q * a->first_px), turn = cexp(-I * q);
    for (int i = 0; i < a->length; i++, turned *= turn)
        sum += wave[i] = a->taper[i] * turned;
    return sum;
}

/* `room` is zero, and takes OMT_TURNED_ROWS rows and then two for each wavevector and for the mean. */
static void measure(const omt_image *frame, double offset_adu, const axis *along, const axis *down,
                    const double *q_rad_per_px, int count, float *room, double complex *phasors)
{
    const ptrdiff_t width = along->length, rows = whole_rows(down->length);
    float *columns = room + OMT_TURNED_ROWS * width, level = find_rough_level(frame);
    double weight = creal(tune(down, 0, down->wave + count * rows) * tune(along, 0, along->wave));
    for (int k = 0; k < count; k++)
        phasors[k] = tune(down, q_rad_per_px[2 * k + 1], down->wave + k * rows);
    for (int y = 0; y < down->length; y += OMT_TURNED_ROWS) {
        for (int n = 0; n < OMT_TURNED_ROWS && y + n < down->length; n++) {
            omt_image_prefetch_run(frame, down->first_px + y + n + OMT_TURNED_ROWS, along->first_px,
                                   along->length);
            omt_image_read_run(frame, down->first_px + y + n, along->first_px, along->length,
                               room + n * width);
            take_off(room + n * width, along->length, level);
        }
        for (int k = 0; k <= count; k++)
            omt_add_turned_rows(room, down->wave + k * rows + y, along->length, columns + 2 * k * width);
    }
    double excess = 0;
    for (int x = 0; x < width; x++)
        excess += along->taper[x] * (double)columns[2 * count * width + x] / weight;
    double light = level + excess - offset_adu;
    for (int k = 0; k < count; k++, columns += 2 * width) {
        double complex sum = -excess * phasors[k] * tune(along, q_rad_per_px[2 * k], along->wave);
        for (int x = 0; x < width; x++)
            sum += along->wave[x] * (columns[x] + I * (double)columns[width + x]);
        phasors[k] = light > 0 ? 2 * sum / (weight * light) : 0;
    }
}

int omt_pattern_phasors(const omt_image *frame, double offset_adu, int most_px, const double *q_rad_per_px,
                        int count, double complex *phasors)
{
    axis along = open_axis(frame->width, most_px, 1), down = open_axis(frame->height, most_px, count + 1);
    float *room = calloc(OMT_TURNED_ROWS + 2 * (count + 1), along.length * sizeof *room);
    bool made = along.taper && along.wave && down.taper && down.wave && room;
    if (made)
        measure(frame, offset_adu, &along, &down, q_rad_per_px, count, room, phasors);
    free(along.taper);
    free(along.wave);
    free(down.taper);
    free(down.wave);
    free(room);
    return made ? 0 : OMT_ENOMEM;
}

double complex omt_pattern_phasor(const omt_image *frame, double offset_adu, const double q_rad_per_px[2])
{
    double complex phasor = NAN;
    omt_pattern_phasors(frame, offset_adu, OMT_PHASOR_PATCH_PX, q_rad_per_px, 1, &phasor);
    return phasor;
}
