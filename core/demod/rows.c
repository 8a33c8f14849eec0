#include "rows.h"

#include <math.h>

enum { REACH = 2, RUN_PX = 256, LEAST_PILE = 5 };
/* A row is searched for hot pixels, which may come in pairs, if its peak is this far above all before. */
static const float NEW_PEAK = 1.5F;

omt_rows omt_rows_begin(const omt_kernels *kernels, const omt_image *image, const omt_sensor *sensor)
{
    return (omt_rows){.kernels = kernels,
                      .image = image,
                      .sensor = sensor,
                      .stamp = sensor->mends ? omt_stamp_find(image, sensor) : (omt_stamp){0},
                      .limit = sensor->saturation_adu,
                      .spike_adu = sensor->spike_adu,
                      .peak = -INFINITY};
}

static float gain_at(const omt_rows *r, int y, int x)
{
    return r->sensor->gain_map ? r->sensor->gain_map[(size_t)y * r->image->width + x] : 1;
}

static bool in_stamp(const omt_rows *r, int y, int x)
{
    return y < r->stamp.height && x < r->stamp.width;
}

/* NaN outside the frame, and for a pixel that is masked or has no usable value. */
static float value_at(const omt_rows *r, int y, int x)
{
    if (y < 0 || x < 0 || y >= r->image->height || x >= r->image->width || in_stamp(r, y, x) ||
        gain_at(r, y, x) == 0)
        return NAN;
    float raw, offset = r->sensor->offset_adu;
    omt_image_read_run(r->image, y, x, 1, &raw);
    offset += r->sensor->offset_map ? r->sensor->offset_map[(size_t)y * r->image->width + x] : 0;
    return isfinite(raw) ? (raw - offset) * gain_at(r, y, x) : NAN;
}

/* Whatever light does, optics spread it: along a stripe or around a spot, several neighbours come close.
 * At the frame's edge those may lie outside, so a pixel there must stand out further. */
static bool is_hot(const omt_rows *r, int y, int x, float value)
{
    bool at_edge = y < REACH || x < REACH || y >= r->image->height - REACH || x >= r->image->width - REACH;
    float ratio = (at_edge ? 2 : 1) * OMT_SPIKE_RATIO;
    int close = 0, known = 0;
    for (int dy = -REACH; dy <= REACH && close < 3; dy++)
        for (int dx = -REACH; dx <= REACH; dx++) {
            float other = dx || dy ? value_at(r, y + dy, x + dx) : NAN;
            known += !isnan(other);
            close += value <= ratio * other + r->spike_adu;
        }
    return known >= 6 && close < (known < 20 ? 2 : 3);
}

static float sound_value_at(const omt_rows *r, int y, int x)
{
    float value = value_at(r, y, x);
    return r->spike_adu > 0 && is_hot(r, y, x, value) ? NAN : value;
}

/* A cubic through the neighbours along the row or the column; at the frame's corners, the nearest. NaN if
 * none will do. */
static float interpolate(const omt_rows *r, int y, int x)
{
    float linear = NAN;
    for (int down = 0, across = 1; down < 2; down++, across--) {
        float near = sound_value_at(r, y - down, x - across) + sound_value_at(r, y + down, x + across);
        float far =
            sound_value_at(r, y - 2 * down, x - 2 * across) + sound_value_at(r, y + 2 * down, x + 2 * across);
        if (!isnan(near + far))
            return (4 * near - far) / 6;
        linear = isnan(linear) ? near / 2 : linear;
    }
    bool corner = (!y || y == r->image->height - 1) && (!x || x == r->image->width - 1);
    return corner ? sound_value_at(r, y, x ? x - 1 : 1) : linear;
}

/* Returns the pixel's mark, or -1 having put a repaired value in *value. `suspect` says that it may be hot.
 */
static float judge_pixel(const omt_rows *r, int y, int x, float raw, bool suspect, float *value)
{
    if (gain_at(r, y, x) == 0)
        return 0;
    if (in_stamp(r, y, x))
        return OMT_MARK_UNUSABLE;
    if (isfinite(raw) ? !(suspect && r->spike_adu > 0 && is_hot(r, y, x, value_at(r, y, x)))
                      : !r->sensor->mends)
        return isfinite(raw) ? (float)(raw >= r->limit) : OMT_MARK_UNUSABLE;
    float repaired = interpolate(r, y, x);
    if (isnan(repaired))
        return OMT_MARK_UNUSABLE;
    *value = repaired;
    return -1;
}

/* Whether at most one of its four neighbours in the row comes close to a pixel. */
static bool stands_out(const float *value, float spike_adu)
{
    float close = (*value - spike_adu) / OMT_SPIKE_RATIO;
    return (value[-2] >= close) + (value[-1] >= close) + (value[1] >= close) + (value[2] >= close) < 2;
}

/* The slow way through a row that has been loaded. With `marking`, marks replace the values. */
static void mend(omt_rows *r, int y, int x, int count, float *values, bool marking)
{
    float raw[RUN_PX], before[2] = {0, 0};
    for (int i = 0; i < count; i++) {
        if (i % RUN_PX == 0)
            omt_image_read_run(r->image, y, x + i, count - i < RUN_PX ? count - i : RUN_PX, raw);
        float pixel = raw[i % RUN_PX],
              around[5] = {before[0], before[1], values[i], values[i + 1], values[i + 2]};
        before[0] = before[1];
        before[1] = values[i];
        bool suspect = stands_out(around + 2, r->spike_adu);
        float mark = suspect || !(fabsf(pixel) < r->limit) || y < r->stamp.height
                         ? judge_pixel(r, y, x + i, pixel, suspect, &values[i])
                         : 0;
        bool counts = mark < 0 && x + i >= r->new_from_x;
        r->repaired += counts;
        r->hot += counts && isfinite(pixel);
        r->saw_bad |= mark > 0;
        if (mark >= 0 && mark < OMT_MARK_UNUSABLE && pixel > r->peak && gain_at(r, y, x + i) != 0)
            r->peak = pixel;
        if (marking || mark == OMT_MARK_UNUSABLE)
            values[i] = marking ? fmaxf(mark, 0) : 0;
    }
}

/* Returns the raw peak. */
static float convert(const omt_rows *r, int y, int x, int count, float *values)
{
    const omt_sensor *sensor = r->sensor;
    size_t first = (size_t)y * r->image->width + x;
    float peak =
        r->kernels->load[r->image->type](omt_image_pixel(r->image, y, x), count, sensor->offset_adu, values);
    if (sensor->gain_map)
        r->kernels->correct(sensor->offset_map + first, sensor->gain_map + first, count, values);
    values[-2] = values[-1] = 0;
    memset(values + count, 0, 32 * sizeof *values);
    return peak;
}

void omt_rows_load(omt_rows *rows, int y, int x, int count, float *values)
{
    float peak = convert(rows, y, x, count, values), offset = rows->sensor->offset_adu;
    bool spiky = rows->spike_adu > 0 && (peak - offset > NEW_PEAK * (rows->peak - offset) + rows->spike_adu ||
                                         rows->kernels->has_spike(values, count, rows->spike_adu));
    if (spiky || peak >= rows->limit || y < rows->stamp.height)
        mend(rows, y, x, count, values, false);
    else
        rows->peak = fmaxf(rows->peak, peak);
}

void omt_rows_mark(const omt_rows *rows, int y, int x, int count, float *marks)
{
    omt_rows scratch = *rows;
    if (convert(rows, y, x, count, marks) >= rows->limit || y < rows->stamp.height || rows->spike_adu > 0)
        mend(&scratch, y, x, count, marks, true);
    else
        memset(marks, 0, count * sizeof *marks);
}

/* The step between a camera's levels if `value` is the top one of 8 to 16 bits, at either end of 16; else 0.
 */
static int top_level_step(float value)
{
    for (int bits = 8; bits <= 16; bits++) {
        if (value == (float)((1 << bits) - 1))
            return 1;
        if (value == (float)((1 << 16) - (1 << (16 - bits))))
            return 1 << (16 - bits);
    }
    return 0;
}

bool omt_rows_find_clipping(omt_rows *rows)
{
    const omt_image *image = rows->image;
    int step = rows->sensor->saturation_guessed && rows->peak < rows->limit ? top_level_step(rows->peak) : 0;
    size_t at_top = 0, just_below = 0;
    for (int y = 0; step && y < image->height; y++)
        for (int x = 0; x < image->width; x += RUN_PX) {
            float raw[RUN_PX];
            int count = image->width - x < RUN_PX ? image->width - x : RUN_PX;
            omt_image_read_run(image, y, x, count, raw);
            for (int i = 0; i < count; i++) {
                at_top += raw[i] == rows->peak;
                just_below += raw[i] < rows->peak && raw[i] >= rows->peak - 2.0F * (float)step;
            }
        }
    if (at_top < LEAST_PILE || at_top < just_below)
        return false;
    rows->limit = rows->peak;
    return rows->saw_bad = true;
}
