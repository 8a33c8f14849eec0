/* The tuned sums down a band, where most of the time goes. kernels_simd.h includes it.
 *
 * Rows a power of two apart compete for the same few lines of the cache, so a band is copied piece by piece
 * to a stage, and summed from there. Unsigned pixels are screened in integers as they are copied, and that
 * happens inside the loop that sums the piece before, where it uses the units that the multiplications leave
 * idle. */
#pragma once

#include <math.h>

#include "kernels.h"

enum { WORDS = 2 * LANES, PIECE_BYTES = 512, STAGE_STRIDE = PIECE_BYTES + 64 };

/* A piece of a band, between the row above it and the row below. */
typedef struct {
    _Alignas(64) char rows[OMT_MOST_BAND_PX + 2][STAGE_STRIDE];
} stage;

/* A piece on its way to a stage. A spike has share * pixel + bias - neighbour above some least excess. */
typedef struct {
    stage *to;
    omt_band from; /* its pixels start at the piece's first column */
    words share, bias, excess, highest;
} transfer;

OMT_INLINE words copy_words(omt_pixel_type type, char *to, const char *from)
{
    words loaded = load_words(type, from);
    memcpy(to, type == OMT_UINT8 ? from : (const void *)&loaded, type == OMT_UINT8 ? WORDS : sizeof loaded);
    return loaded;
}

/* Copies one vector, and screens the one above it. */
OMT_INLINE void sift(omt_pixel_type type, transfer *t, char *to, const char *from)
{
    words here = load_words(type, to - STAGE_STRIDE), above = load_words(type, to - 2 * STAGE_STRIDE);
    words around = larger_words(above, copy_words(type, to, from));
    t->excess =
        larger_words(t->excess, subtract_words(add_words(scale_words(here, t->share), t->bias), around));
    t->highest = larger_words(t->highest, here);
}

OMT_INLINE void add_pair(vector sums[OMT_SPLINE_SUMS], const float *weights, vector upper, vector lower)
{
    vector folded[2] = {upper + lower, upper - lower};
#pragma GCC unroll 12
    for (int k = 0; k < OMT_SPLINE_SUMS; k++)
        sums[k] = multiply_add(load_repeated(weights + k * OMT_REPEATS), folded[k % 2], sums[k]);
}

OMT_INLINE void hand_on(const vector sums[OMT_SPLINE_SUMS], const omt_descent *descent, size_t x)
{
    float *const outs[3] = {descent->out.plain + x, descent->out.re + x, descent->out.im + x};
    float *carried = descent->carried + x / OMT_STRIP_PX * OMT_STRIP_PX * OMT_CARRIED + x % OMT_STRIP_PX;
#pragma GCC unroll 3
    for (int line = 0; line < 3; line++) {
        const vector *s = sums + 4 * line;
        float *first = carried + 3 * line * OMT_STRIP_PX, *second = first + OMT_STRIP_PX,
              *third = second + OMT_STRIP_PX;
        store_floats(outs[line], load_floats(third) + (line == 2 ? s[1] - s[0] : s[0] - s[1]));
        store_floats(third, load_floats(second) + (line == 2 ? s[3] - s[2] : s[2] - s[3]));
        store_floats(second, load_floats(first) + (s[2] + s[3]));
        store_floats(first, s[0] + s[1]);
    }
}

/* The columns from x up to `end`, and what else there is to do meanwhile. */
typedef struct {
    const char *rows;
    float level; /* is taken off each value */
    int x, end;
    const char *upcoming; /* as many bytes from here on are asked for */
    transfer *next;       /* a piece as wide, whose first two rows are on its stage; or NULL */
} errand;

/* A piece is as many vectors wide as the band has pairs of rows, so each turn of the inner loop sifts one. */
OMT_INLINE void sum_columns(omt_pixel_type type, int size, ptrdiff_t stride, bool sifting,
                            const omt_descent *descent, errand e)
{
    const omt_spline *spline = descent->spline;
    const int band_px = spline->band_px;
    transfer next = sifting ? *e.next : (transfer){0};
    _Alignas(64) float of_level[OMT_SPLINE_SUMS][LANES];
#pragma GCC unroll 6
    for (int k = 0; k < OMT_SPLINE_SUMS; k += 2)
        store_floats(of_level[k], splat(-e.level * spline->of_level[k]));
    for (int row = 1; e.x < e.end; e.x += LANES, e.rows += LANES * size, row += row < band_px) {
        vector sums[OMT_SPLINE_SUMS];
#pragma GCC unroll 12
        for (int k = 0; k < OMT_SPLINE_SUMS; k++)
            sums[k] = k % 2 ? (vector){0} : load_floats(of_level[k]);
        const char *upper = e.rows, *lower = e.rows + (band_px - 1) * stride;
        const char *sifted = sifting ? omt_band_row(&next.from, band_px, row) : NULL;
        const float *weights = spline->pairs[0][0];
        ptrdiff_t byte = 0;
        do {
            add_pair(sums, weights, widen(type, upper), widen(type, lower));
            if (sifting)
                sift(type, &next, next.to->rows[row + 1] + byte, sifted + byte);
            for (int line = 0; line < WORDS * size; line += 64)
                __builtin_prefetch(e.upcoming + byte + line, 0, 2);
            weights += OMT_SPLINE_SUMS * OMT_REPEATS, byte += WORDS * size;
        } while ((upper += stride) <= (lower -= stride));
        e.upcoming += band_px * LANES * size;
        hand_on(sums, descent, e.x);
    }
    if (sifting)
        e.next->excess = next.excess, e.next->highest = next.highest;
}

static void sum_down(const omt_descent *descent, const float *values, int stride, int x, int end)
{
    const char *rows = (const char *)values;
    if (values)
        sum_columns(OMT_FLOAT32, sizeof *values, stride * (ptrdiff_t)sizeof *values, false, descent,
                    (errand){rows, 0, x, end, rows, NULL});
    for (; !values && x < end; x += LANES)
        hand_on((const vector[OMT_SPLINE_SUMS]){splat(0)}, descent, x);
}

/* Copies the first rows of a stage, from the byte `first` of the band's rows on. */
OMT_INLINE void copy_rows(stage *s, const omt_band *band, int band_px, int rows, int first, int bytes)
{
    for (int row = 0; row < rows; row++) {
        const char *pixels = omt_band_row(band, band_px, row - 1) + first;
        int byte = 0;
        for (; byte + (int)sizeof(vector) <= bytes; byte += sizeof(vector))
            store_floats((float *)(s->rows[row] + byte), widen(OMT_FLOAT32, pixels + byte));
        for (; byte < bytes; byte += OMT_STRIP_PX)
            memcpy(s->rows[row] + byte, pixels + byte, OMT_STRIP_PX);
    }
}

/* Returns how many of the staged columns come before the first suspect strip. */
OMT_INLINE int screen_floats(omt_pixel_type type, int size, const stage *s, int band_px, int count,
                             omt_band *band)
{
    const vector least = splat(band->least_spike - (OMT_SPIKE_RATIO - 1) * band->offset);
    vector peak = splat(band->peak);
    int x = 0;
    for (; x < count; x += OMT_STRIP_PX) {
        vector excess = least, highest = splat(-INFINITY),
               nothing = splat(0); /* NaN if a value is not finite */
        for (int byte = x * size; byte < (x + OMT_STRIP_PX) * size; byte += LANES * size) {
            vector above = widen(type, s->rows[0] + byte), here = widen(type, s->rows[1] + byte);
            for (int row = 2; row < band_px + 2; row++) {
                vector below = widen(type, s->rows[row] + byte);
                excess = larger(excess, multiply_add(splat(-OMT_SPIKE_RATIO), larger(above, below), here));
                highest = larger(highest, here);
                if (type == OMT_FLOAT32)
                    nothing += here * splat(0);
                above = here, here = below;
            }
        }
        if (any_above(excess, least) || any_above(highest + nothing, splat(band->highest)))
            break;
        peak = larger(peak, highest);
    }
    band->peak = largest_lane(peak);
    return x;
}

/* Inlined beside the screening, the sums would no longer fit the registers. */
typedef void sum_staged(const omt_descent *descent, const errand *e);

OMT_INLINE errand plan_errand(const omt_band *band, int band_px, int size, const stage *s, int x, int count)
{
    return (errand){s->rows[1],
                    band->offset,
                    x,
                    x + count,
                    band->pixels + (band_px + 1) * band->row_bytes + x * size * band_px,
                    NULL};
}

OMT_INLINE words clamp_words(float value)
{
    return splat_words(value <= 0 ? 0 : value < UINT16_MAX ? (int)value : UINT16_MAX);
}

/* The first piece of a run has no sums to hide behind. */
OMT_INLINE transfer sift_piece(omt_pixel_type type, int size, transfer t, int band_px, int width)
{
    for (int row = 1; row <= band_px; row++)
        for (int byte = 0; byte < width * size; byte += WORDS * size)
            sift(type, &t, t.to->rows[row + 1] + byte, omt_band_row(&t.from, band_px, row) + byte);
    return t;
}

/* Sums whole pieces of unsigned pixels for as long as the screen in integers, which is a little too strict,
 * finds nothing. Returns where it stopped. */
OMT_INLINE int sum_sifted(omt_pixel_type type, int size, sum_staged *sum, const omt_descent *descent,
                          omt_band *band, int x, int end)
{
    const int band_px = descent->spline->band_px, width = (band_px + 1) / 2 * WORDS;
    if (x + width > end || band->highest < 0)
        return x;
    float least = (band->least_spike - (OMT_SPIKE_RATIO - 1) * band->offset) / OMT_SPIKE_RATIO - 2;
    const words most_excess = clamp_words(least), most = clamp_words(band->highest);
    stage stages[2];
    transfer t = {
        stages,         *band,         clamp_words(65536 / OMT_SPIKE_RATIO + 1), clamp_words(1 - least),
        splat_words(0), splat_words(0)};
    t.from.pixels += x * size;
    copy_rows(t.to, &t.from, band_px, 2, 0, width * size);
    t = sift_piece(type, size, t, band_px, width);
    words peak = splat_words(0);
    for (; x + width <= end && !any_words(subtract_words(t.excess, most_excess)) &&
           !any_words(subtract_words(t.highest, most));
         x += width) {
        peak = t.highest;
        errand e = plan_errand(band, band_px, size, t.to, x, width);
        if (x + 2 * width <= end) {
            t.to = t.to == stages ? stages + 1 : stages;
            t.from.pixels += width * size;
            copy_rows(t.to, &t.from, band_px, 2, 0, width * size);
            e.next = &t;
        }
        sum(descent, &e);
    }
    if (any_words(peak))
        band->peak =
            fmaxf(band->peak,
                  largest_lane(larger(widen(OMT_UINT16, &peak), widen(OMT_UINT16, (char *)&peak + WORDS))));
    return x;
}

OMT_INLINE int sum_raw_down(omt_pixel_type type, int size, sum_staged *sum, const omt_descent *descent,
                            omt_band *band, int x, int end)
{
    const int band_px = descent->spline->band_px;
    for (bool sound = true; sound;) {
        if (type == OMT_UINT8 || type == OMT_UINT16)
            x = sum_sifted(type, size, sum, descent, band, x, end);
        if (x == end)
            break;
        stage s;
        int count = end - x < PIECE_BYTES / size ? end - x : PIECE_BYTES / size;
        copy_rows(&s, band, band_px, band_px + 2, x * size, count * size);
        errand e =
            plan_errand(band, band_px, size, &s, x, screen_floats(type, size, &s, band_px, count, band));
        sum(descent, &e);
        sound = e.end == x + count;
        x = e.end;
    }
    return x;
}

#define DEFINE_SUM_RAW(name, type, size)                                                                     \
    __attribute__((noinline)) static void name##_staged(const omt_descent *descent, const errand *e)         \
    {                                                                                                        \
        if (((type) == OMT_UINT8 || (type) == OMT_UINT16) && e->next)                                        \
            sum_columns(type, size, STAGE_STRIDE, true, descent, *e);                                        \
        else                                                                                                 \
            sum_columns(type, size, STAGE_STRIDE, false, descent, *e);                                       \
    }                                                                                                        \
    static int name(const omt_descent *descent, omt_band *band, int x, int end)                              \
    {                                                                                                        \
        return sum_raw_down(type, size, name##_staged, descent, band, x, end);                               \
    }

DEFINE_SUM_RAW(sum_uint8_down, OMT_UINT8, 1)
DEFINE_SUM_RAW(sum_uint16_down, OMT_UINT16, 2)
DEFINE_SUM_RAW(sum_int16_down, OMT_INT16, 2)
DEFINE_SUM_RAW(sum_uint32_down, OMT_UINT32, 4)
DEFINE_SUM_RAW(sum_float32_down, OMT_FLOAT32, 4)
