#include "rows.h"

#include <math.h>

enum { REACH = 2, RUN_PX = 256, PIECE_PX = 64, LEAST_PILE = 5, PAGE_BYTES = 4096, PAGES_AT_ONCE = 64 };
/* A run is searched for hot pixels, which may come in pairs, if its peak is this far above all before. */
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

/* Looking up a page stalls the sums, but the processor can look up many at once. */
void omt_rows_prefetch_pages(omt_rows *rows, int y)
{
    const omt_image *image = rows->image;
    size_t bytes = omt_image_bytes(image);
    while (rows->seen_bytes < bytes / image->height * y)
        for (int page = 0; page < PAGES_AT_ONCE; page++, rows->seen_bytes += PAGE_BYTES)
            if (rows->seen_bytes < bytes)
                omt_floats_prefetch((const char *)image->pixels + rows->seen_bytes, 1);
}

void omt_rows_prefetch_run(const omt_rows *rows, int y, int x, int count)
{
    const omt_sensor *sensor = rows->sensor;
    omt_image_prefetch_run(rows->image, y, x, count);
    if (sensor->gain_map && y >= 0 && y < rows->image->height) {
        size_t first = (size_t)y * rows->image->width + x;
        omt_floats_prefetch(sensor->offset_map + first, count * sizeof(float));
        omt_floats_prefetch(sensor->gain_map + first, count * sizeof(float));
    }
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

/* Returns the pixel's mark, or -1 having put a repaired value in *value. `suspect` says that it may
 * be hot. */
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

/* The slow way through a piece that has been converted. With `marking`, marks replace the values. */
static void mend(omt_rows *r, int y, int x, int count, float *values, bool marking)
{
    float raw[PIECE_PX], before[2] = {values[-2], values[-1]};
    omt_image_read_run(r->image, y, x, count, raw);
    for (int i = 0; i < count; i++) {
        float pixel = raw[i], around[5] = {before[0], before[1], values[i], values[i + 1], values[i + 2]};
        before[0] = before[1];
        before[1] = values[i];
        bool suspect = stands_out(around + 2, r->spike_adu);
        float mark = suspect || !(fabsf(pixel) < r->limit) || y < r->stamp.height
                         ? judge_pixel(r, y, x + i, pixel, suspect, &values[i])
                         : 0;
        r->repaired += mark < 0;
        r->hot += mark < 0 && isfinite(pixel);
        r->bad += mark > 0;
        if (mark >= 0 && mark < OMT_MARK_UNUSABLE && pixel > r->peak && gain_at(r, y, x + i) != 0)
            r->peak = pixel;
        if (marking || mark == OMT_MARK_UNUSABLE)
            values[i] = marking ? fmaxf(mark, 0) : 0;
    }
}

/* From here on, a raw pixel needs a closer look. */
static float suspect_level(const omt_rows *r)
{
    float offset = r->sensor->offset_adu;
    return r->spike_adu > 0 ? fminf(r->limit, offset + NEW_PEAK * fmaxf(r->peak - offset, 0) + r->spike_adu)
                            : r->limit;
}

/* Converts a run, with its two neighbours on each side, and returns whether that is all it needs. */
static bool convert(omt_rows *r, int y, int x, int count, float *values)
{
    const omt_sensor *sensor = r->sensor;
    int before = x < REACH ? x : REACH, left = r->image->width - x - count,
        after = left < REACH ? left : REACH, all = before + count + after;
    size_t first = (size_t)y * r->image->width + x - before;
    values[-2] = values[-1] = 0;
    float peak = r->kernels->load[r->image->type](omt_image_pixel(r->image, y, x - before), all,
                                                  sensor->offset_adu, values - before);
    if (sensor->gain_map)
        r->kernels->correct(sensor->offset_map + first, sensor->gain_map + first, all, values - before);
    memset(values + count + after, 0, OMT_STRIP_PX * sizeof *values);
    if (peak >= suspect_level(r) || y < r->stamp.height ||
        (r->spike_adu > 0 && r->kernels->has_spike(values, count, r->spike_adu)))
        return false;
    r->peak = fmaxf(r->peak, peak);
    return true;
}

static void load(omt_rows *r, int y, int x, int count, float *values, bool marking)
{
    bool sound = convert(r, y, x, count, values);
    if (marking)
        memset(values, 0, count * sizeof *values);
    for (int done = 0; !sound && done < count; done += PIECE_PX) {
        float room[REACH + PIECE_PX + OMT_PADDING], *piece = room + REACH;
        int length = count - done < PIECE_PX ? count - done : PIECE_PX;
        if (convert(r, y, x + done, length, piece))
            continue;
        mend(r, y, x + done, length, piece, marking);
        memcpy(values + done, piece, length * sizeof *piece);
    }
}

void omt_rows_load(omt_rows *rows, int y, int x, int count, float *values)
{
    load(rows, y, x, count, values, false);
}

void omt_rows_mark(const omt_rows *rows, int y, int x, int count, float *marks)
{
    omt_rows scratch = *rows;
    load(&scratch, y, x, count, marks, true);
}

void omt_rows_survey_band(const omt_rows *rows, int y, int count, unsigned char *restrict strips)
{
    const omt_image *image = rows->image;
    const unsigned char *mapped = rows->sensor->mapped_strips;
    int whole = image->width / OMT_STRIP_PX;
    int seen = y < image->height ? OMT_STRIP_SEEN : 0;
    bool fit = count > 1 && y >= rows->stamp.height && y + count <= image->height &&
               (mapped || !rows->sensor->gain_map);
    memset(strips, (fit ? 0 : OMT_STRIP_CHANGED) | (fit && mapped ? 0 : seen), whole);
    strips[whole] = OMT_STRIP_CHANGED | seen;
    for (ptrdiff_t row = y ? y - 1 : 0; fit && mapped && row <= y + count && row < image->height; row++)
        for (int i = 0; i < whole; i++)
            strips[i] |= mapped[row * whole + i];
}

omt_band omt_rows_offer_band(const omt_rows *rows, int y, int count)
{
    const omt_image *image = rows->image;
    return (omt_band){.pixels = omt_image_pixel(image, y, 0),
                      .row_bytes = (ptrdiff_t)omt_pixel_bytes(image->type) * image->width,
                      .above = y ? -1 : 1,
                      .below = y + count < image->height ? count : count - 2,
                      .offset = rows->sensor->offset_adu,
                      .least_spike = rows->spike_adu > 0 ? rows->spike_adu : INFINITY,
                      .highest = nextafterf(suspect_level(rows), -INFINITY),
                      .peak = rows->peak};
}

bool omt_rows_find_clipping(omt_rows *rows)
{
    const omt_image *image = rows->image;
    int step = rows->sensor->saturation_guessed && rows->peak < rows->limit
                   ? omt_sensor_top_level_step(rows->peak)
                   : 0;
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
    rows->bad += (int)at_top;
    return true;
}
