#include "tally.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Of the frame's mean: a row outside the lit field is scaled as if it had this much light. */
static const double DIMMEST_ROW = 0.05;

int omt_tally_init(omt_tally *tally, int width, int height, double saturation_adu, const float *offset_adu)
{
    size_t count = (size_t)width * height;
    *tally = (omt_tally){.width = width,
                         .height = height,
                         .flat = offset_adu != NULL,
                         .saturation_adu = saturation_adu,
                         .origin = calloc(count, sizeof *tally->origin),
                         .pixels = calloc(count, sizeof *tally->pixels),
                         .rows = calloc(height, sizeof *tally->rows),
                         .saturated = calloc(count, sizeof *tally->saturated),
                         .values = calloc(count, sizeof *tally->values),
                         .least_level = INFINITY,
                         .least_value = INFINITY};
    if (!tally->origin || !tally->pixels || !tally->rows || !tally->saturated || !tally->values)
        return OMT_ENOMEM;
    if (offset_adu)
        memcpy(tally->origin, offset_adu, count * sizeof *offset_adu);
    return 0;
}

void omt_tally_clear(omt_tally *tally)
{
    free(tally->origin);
    free(tally->pixels);
    free(tally->rows);
    free(tally->saturated);
    free(tally->values);
    *tally = (omt_tally){0};
}

/* Notes the extreme values, takes off the origin, and returns the mean of what is left. */
static double survey(omt_tally *tally)
{
    size_t count = (size_t)tally->width * tally->height, at_top = 0, at_zero = 0;
    float top = -INFINITY;
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        float value = tally->values[i];
        bool saturated = value >= tally->saturation_adu;
        tally->saturated[i] |= saturated;
        at_zero += value == 0;
        tally->least_value = value < tally->least_value ? value : tally->least_value;
        if (value >= top && !saturated) {
            at_top = value == top ? at_top + 1 : 1;
            top = value;
        }
        sum += tally->values[i] = value - tally->origin[i];
    }
    tally->at_top += (double)at_top;
    tally->at_zero += (double)at_zero;
    return sum / (double)count;
}

static void add_row(omt_tally *tally, int row, double level)
{
    const float *values = tally->values + (size_t)row * tally->width;
    omt_pixel_sums *sums = tally->pixels + (size_t)row * tally->width;
    double brightness = 0;
    for (int x = 0; x < tally->width; x++)
        brightness += values[x];
    brightness = tally->flat ? fmax(brightness / tally->width, fmax(DIMMEST_ROW * level, 1e-20)) : 1;
    tally->rows[row].brightness += brightness;
    tally->rows[row].reciprocal += 1 / brightness;
    for (int x = 0; x < tally->width; x++) {
        double scaled = values[x] / brightness;
        sums[x].sum += values[x];
        sums[x].squares += scaled * values[x];
        sums[x].products += x + 1 < tally->width ? scaled * values[x + 1] : 0;
    }
}

int omt_tally_add(omt_tally *tally, const omt_image *frame, omt_error *error)
{
    for (int row = 0; row < tally->height; row++)
        omt_image_read_row(frame, row, tally->values + (size_t)row * tally->width);
    if (!tally->flat && !tally->frames)
        memcpy(tally->origin, tally->values, (size_t)tally->width * tally->height * sizeof *tally->origin);
    double level = survey(tally);
    if (!isfinite(level))
        return OMT_FAIL(error, OMT_EINVAL,
                        "frame %lld holds a value that is not a number; use the camera's raw frames",
                        (long long)tally->frames);
    for (int row = 0; row < tally->height; row++)
        add_row(tally, row, level);
    tally->frames++;
    tally->level_sum += level;
    tally->level_squares += level * level;
    tally->least_level = fmin(tally->least_level, level);
    return 0;
}

double omt_tally_scatter(const omt_tally *tally, size_t pixel)
{
    const omt_pixel_sums *p = &tally->pixels[pixel];
    return fmax(p->squares - p->sum * p->sum / tally->rows[pixel / tally->width].brightness, 0);
}

double omt_tally_coscatter(const omt_tally *tally, size_t pixel)
{
    const omt_pixel_sums *p = &tally->pixels[pixel];
    return p->products - p[0].sum * p[1].sum / tally->rows[pixel / tally->width].brightness;
}

double omt_tally_level_spread(const omt_tally *tally)
{
    double n = (double)tally->frames;
    return sqrt(fmax(tally->level_squares - tally->level_sum * tally->level_sum / n, 0) / (n - 1));
}

float *omt_tally_show_mean(omt_tally *tally)
{
    for (size_t i = 0; i < (size_t)tally->width * tally->height; i++)
        tally->values[i] = tally->pixels[i].sum / (double)tally->frames;
    return tally->values;
}
