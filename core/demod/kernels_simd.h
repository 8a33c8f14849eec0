/* The tuned kernels, written once. The file that includes this first defines `vector`, LANES, and:
 *   splat, load_floats, load_repeated, store_floats, multiply_add, larger, widen, keep_finite, largest_lane,
 * any_above, which counts NaN as above, and add_lanes, which gives the totals of four vectors. It also
 * defines `words`, a vector of 16-bit integers, and the operations on it that end in _words. */
#pragma once

#include <math.h>
#include <string.h>

#include "descent_simd.h"
#include "kernels.h"
#include "loops.h"
#include "solve.h"

/* Loads one vector of pixels, and raises *peak to them; a pixel that is not finite counts as infinite. */
OMT_INLINE void load_vector(omt_pixel_type type, const char *pixels, vector offset, vector *peak,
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

OMT_INLINE float load(omt_pixel_type type, size_t size, const char *pixels, int count, float offset,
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

static bool has_spike(const float *values, int count, float least)
{
    vector excess = splat(0);
    int x = 0;
    for (; x + LANES <= count; x += LANES) {
        const float *v = values + x;
        vector around = larger(larger(load_floats(v - 2), load_floats(v - 1)),
                               larger(load_floats(v + 1), load_floats(v + 2)));
        excess = larger(excess, multiply_add(splat(-OMT_SPIKE_RATIO), around, load_floats(v)));
    }
    return any_above(excess, splat(least)) || find_spike(values + x, count - x, least);
}

/* Without `volatile`, GCC loads a value again for each use. */
OMT_INLINE vector load_once(const float *values)
{
    typedef vector unaligned __attribute__((aligned(sizeof(float))));
    return *(const volatile unaligned *)values;
}

enum { BATCH = 4 }; /* windows or vectors of windows at a time, which share their taps */

typedef struct {
    vector plain[BATCH], re[BATCH], im[BATCH];
} products;

OMT_INLINE void accumulate(products *sums, omt_lines in, int x, int apart, vector plain, vector cos,
                           vector sin)
{
#pragma GCC unroll 4
    for (int n = 0; n < BATCH; n++, x += apart) {
        vector re = load_once(in.re + x), im = load_once(in.im + x);
        sums->plain[n] = multiply_add(plain, load_floats(in.plain + x), sums->plain[n]);
        sums->re[n] = multiply_add(sin, im, multiply_add(cos, re, sums->re[n]));
        sums->im[n] = multiply_add(-sin, re, multiply_add(cos, im, sums->im[n]));
    }
}

OMT_INLINE void store_products(omt_lines out, const products *sums)
{
#pragma GCC unroll 4
    for (int n = 0; n < BATCH; n++) {
        store_floats(out.plain + n * LANES, sums->plain[n]);
        store_floats(out.re + n * LANES, sums->re[n]);
        store_floats(out.im + n * LANES, sums->im[n]);
    }
}

/* With a step of 1 each lane is a window; otherwise each lane is a tap. */
static void sum_along(omt_lines in, const omt_taps *taps, int step, int count, omt_lines out)
{
    const omt_taps w = *taps;
    int j = 0;
    for (; step == 1 && j + BATCH * LANES <= count; j += BATCH * LANES) {
        products sums = {0};
        for (int t = 0; t < w.length; t++)
            accumulate(&sums, in, j + t, LANES, splat(w.plain[t]), splat(w.cos[t]), splat(w.sin[t]));
        store_products(omt_lines_at(out, j), &sums);
    }
    for (int batch = BATCH; j < count; j += batch) {
        batch = j + BATCH <= count ? BATCH : 1;
        products sums = {0};
        for (int t = 0; t < w.length; t += LANES)
            accumulate(&sums, in, j * step + t, batch > 1 ? step : 0, load_floats(w.plain + t),
                       load_floats(w.cos + t), load_floats(w.sin + t));
        __m128 plain = add_lanes(sums.plain), re = add_lanes(sums.re), im = add_lanes(sums.im);
        if (batch == 1) {
            out.plain[j] = plain[0], out.re[j] = re[0], out.im[j] = im[0];
        } else {
            _mm_storeu_ps(out.plain + j, plain);
            _mm_storeu_ps(out.re + j, re);
            _mm_storeu_ps(out.im + j, im);
        }
    }
}

static void sum_lines(const omt_lines *in, const omt_taps *taps, int count, omt_lines out)
{
    const omt_taps w = *taps;
    for (int x = 0; x < count; x += BATCH * LANES) {
        products sums = {0};
        omt_lines later = omt_lines_at(out, x + 4 * BATCH * LANES);
        omt_floats_prefetch(later.plain, BATCH * sizeof(vector));
        omt_floats_prefetch(later.re, BATCH * sizeof(vector));
        omt_floats_prefetch(later.im, BATCH * sizeof(vector));
        for (int t = 0; t < w.length; t++)
            accumulate(&sums, in[t], x, LANES, splat(w.plain[t]), splat(w.cos[t]), splat(w.sin[t]));
        if (count - x >= BATCH * LANES) {
            store_products(omt_lines_at(out, x), &sums);
            continue;
        }
        float last[3][BATCH * LANES];
        store_products((omt_lines){last[0], last[1], last[2]}, &sums);
        memcpy(out.plain + x, last[0], (count - x) * sizeof(float));
        memcpy(out.re + x, last[1], (count - x) * sizeof(float));
        memcpy(out.im + x, last[2], (count - x) * sizeof(float));
    }
}

#include "kernel_table.h"
