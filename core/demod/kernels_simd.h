/* The tuned kernels, written once. The file that includes this first defines `vector`, LANES, and:
 *   splat, load_floats, store_floats, multiply_add, larger, add_lanes, widen, keep_finite, largest_lane,
 *   shift_in_last and shift_in_first, which move a vector by one lane and fill it from its neighbour. */
#pragma once

#include <math.h>
#include <string.h>

#include "correct.h"
#include "kernels.h"
#include "solve.h"

#define SIMD_INLINE static inline __attribute__((always_inline))

/* Loads one vector of pixels, and raises *peak to them; a pixel that is not finite counts as infinite. */
SIMD_INLINE void load_vector(omt_pixel_type type, const char *pixels, vector offset, vector *peak,
                             float *values)
{
    vector value = widen(type, pixels);
    if (type == OMT_FLOAT32) {
        *peak = larger(*peak, keep_finite(value, value, splat(INFINITY)));
        store_floats(values, keep_finite(value, value - offset, splat(0)));
    } else {
        *peak = larger(*peak, value);
        store_floats(values, value - offset);
    }
}

SIMD_INLINE float load(omt_pixel_type type, size_t size, const char *pixels, int count, float offset,
                       float *values)
{
    vector peak = splat(-INFINITY);
    if (count < LANES) {
        char repeated[LANES * sizeof(float)];
        for (int i = 0; i < LANES; i++)
            memcpy(repeated + i * size, pixels + (i < count ? i : 0) * size, size);
        load_vector(type, repeated, splat(offset), &peak, values);
    } else {
        int last = count - LANES; /* overlaps the one before it */
        for (int x = 0; x < last; x += LANES)
            load_vector(type, pixels + x * size, splat(offset), &peak, values + x);
        load_vector(type, pixels + last * size, splat(offset), &peak, values + last);
    }
    return largest_lane(peak);
}

#define DEFINE_LOAD(name, type, size)                                                                        \
    static float name(const void *pixels, int count, float offset, float *values)                            \
    {                                                                                                        \
        return load(type, size, pixels, count, offset, values);                                              \
    }

DEFINE_LOAD(load_uint8, OMT_UINT8, 1)
DEFINE_LOAD(load_uint16, OMT_UINT16, 2)
DEFINE_LOAD(load_int16, OMT_INT16, 2)
DEFINE_LOAD(load_uint32, OMT_UINT32, 4)
DEFINE_LOAD(load_float32, OMT_FLOAT32, 4)

/* The nearest neighbours alone clear most rows, and they come from registers. */
static bool has_spike(const float *values, int count, float least)
{
    vector excess = splat(0), before = splat(0), here = load_floats(values);
    for (const float *v = values; v < values + count; v += LANES) {
        vector after = load_floats(v + LANES),
               around = larger(shift_in_last(before, here), shift_in_first(here, after));
        excess = larger(excess, multiply_add(splat(-OMT_SPIKE_RATIO), around, here));
        before = here;
        here = after;
    }
    if (!(largest_lane(excess) > least))
        return false;
    excess = splat(0);
    for (const float *v = values; v < values + count; v += LANES) {
        vector around = larger(larger(load_floats(v - 2), load_floats(v - 1)),
                               larger(load_floats(v + 1), load_floats(v + 2)));
        excess = larger(excess, multiply_add(splat(-OMT_SPIKE_RATIO), around, load_floats(v)));
    }
    return largest_lane(excess) > least;
}

/* Without `volatile`, GCC loads a value again for each use. */
SIMD_INLINE vector load_once(const float *aligned)
{
    return *(const volatile vector *)aligned;
}

/* Rows at equal distances above and below the middle share their taps, which halves the multiplications. */
static void sum_down(const float *const *rows, const omt_taps *taps, int count, omt_lines out,
                     const omt_upcoming *upcoming)
{
    enum { RUN = LANES / 4 }; /* vectors at a time, to suit the number of registers */
    int length = taps->length, pairs = length / 2;
    for (int x = 0; x < count; x += RUN * LANES) {
        vector plain[RUN], re[RUN], im[RUN];
        for (int v = 0; v < RUN; v++) {
            vector middle = length % 2 ? load_floats(rows[pairs] + x + v * LANES) : splat(0);
            plain[v] = re[v] = middle * splat(taps->plain[pairs]);
            im[v] = splat(0);
        }
        const char *next = upcoming->pixels + x * upcoming->pixel_bytes;
        for (int t = 0; t < pairs; t++) {
            for (size_t byte = 0; t < upcoming->rows && byte < upcoming->pixel_bytes * RUN * LANES;
                 byte += 64)
                __builtin_prefetch(next + t * upcoming->row_bytes + byte, 0, 2);
            const float *upper = rows[t] + x, *lower = rows[length - 1 - t] + x;
            for (int v = 0; v < RUN; v++) {
                vector a = load_once(upper + v * LANES), b = load_once(lower + v * LANES);
                plain[v] = multiply_add(splat(taps->plain[t]), a + b, plain[v]);
                re[v] = multiply_add(splat(taps->cos[t]), a + b, re[v]);
                im[v] = multiply_add(splat(taps->sin[t]), b - a, im[v]);
            }
        }
        for (int v = 0; v < RUN; v++) {
            store_floats(out.plain + x + v * LANES, plain[v]);
            store_floats(out.re + x + v * LANES, re[v]);
            store_floats(out.im + x + v * LANES, im[v]);
        }
    }
}

/* Five products, kept apart so that none waits for another. */
typedef struct {
    vector plain, re_cos, im_sin, im_cos, re_sin;
} products;

SIMD_INLINE void accumulate(products *sums, omt_lines in, int x, vector plain, vector cos, vector sin)
{
    vector re = load_floats(in.re + x), im = load_floats(in.im + x);
    sums->plain = multiply_add(plain, load_floats(in.plain + x), sums->plain);
    sums->re_cos = multiply_add(cos, re, sums->re_cos);
    sums->im_sin = multiply_add(sin, im, sums->im_sin);
    sums->im_cos = multiply_add(cos, im, sums->im_cos);
    sums->re_sin = multiply_add(sin, re, sums->re_sin);
}

/* With a step of 1 each lane is a window; otherwise each lane is a tap. */
static void sum_along(omt_lines in, const omt_taps *taps, int step, int count, omt_lines out)
{
    int j = 0;
    for (; step == 1 && j + LANES <= count; j += LANES) {
        products sums = {0};
        for (int t = 0; t < taps->length; t++)
            accumulate(&sums, in, j + t, splat(taps->plain[t]), splat(taps->cos[t]), splat(taps->sin[t]));
        store_floats(out.plain + j, sums.plain);
        store_floats(out.re + j, sums.re_cos + sums.im_sin);
        store_floats(out.im + j, sums.im_cos - sums.re_sin);
    }
    for (; j < count; j++) {
        products sums = {0};
        for (int t = 0; t < taps->length; t += LANES)
            accumulate(&sums, in, j * step + t, load_floats(taps->plain + t), load_floats(taps->cos + t),
                       load_floats(taps->sin + t));
        out.plain[j] = add_lanes(sums.plain);
        out.re[j] = add_lanes(sums.re_cos + sums.im_sin);
        out.im[j] = add_lanes(sums.im_cos - sums.re_sin);
    }
}

static inline omt_kernels tuned_kernels(const char *name)
{
    return (omt_kernels){.name = name,
                         .load = {load_uint8, load_uint16, load_int16, load_uint32, load_float32},
                         .correct = correct_run,
                         .has_spike = has_spike,
                         .sum_down = sum_down,
                         .sum_along = sum_along,
                         .solve = solve_block};
}
