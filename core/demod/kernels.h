/* The inner loops of demodulation, as a table filled for one instruction set.
 * kernels_c.c defines what each does; the others must agree with it to rounding. */
#pragma once

#include <stdbool.h>
#include <string.h>

#include "base/frame.h"
#include "block.h"

/* Float buffers that the kernels get must have room for `count` rounded up to this many values. */
enum { OMT_PADDING = 64 };

/* No sinusoid has a pixel this many times as bright as all four of its neighbours in a row. */
#define OMT_SPIKE_RATIO 1.7F

/* A window w(d) along one axis, alone and times the cosine and sine of the carrier. */
typedef struct {
    int length;               /* even or odd; zeros follow up to a multiple of OMT_PADDING */
    float *plain, *cos, *sin; /* plain and cos are symmetric about the middle, sin antisymmetric */
} omt_taps;

/* Three lines of sums: of w I, and the real and imaginary parts of w I exp(-i q.d). */
typedef struct {
    float *plain, *re, *im;
} omt_lines;

/* The pixels that will be loaded next. Asking for them while summing hides the wait for memory. */
typedef struct {
    const char *pixels;
    size_t row_bytes, pixel_bytes;
    int rows;
} omt_upcoming;

typedef struct {
    const char *name;

    /* Writes pixel - offset, or 0 for a pixel that is not finite. Returns the largest pixel; infinity if one
     * is not finite. */
    float (*load[OMT_PIXEL_TYPES])(const void *pixels, int count, float offset, float *values);

    /* Takes each value's own offset off, and multiplies by its own gain. */
    void (*correct)(const float *offsets, const float *gains, int count, float *values);

    /* Whether a value exceeds OMT_SPIKE_RATIO times the largest within two places of it by more than `least`,
     * which is positive. Two zeros must come before the values, and 32 after. */
    bool (*has_spike)(const float *values, int count, float least);

    /* Sums down the taps->length rows, for each of `count` columns. May write into the padding.
     * The rows start on multiples of 64 bytes. */
    void (*sum_down)(const float *const *rows, const omt_taps *taps, int count, omt_lines out,
                     const omt_upcoming *upcoming);

    /* Sums along the lines, in `count` windows that start `step` apart. Writes exactly `count` values.
     * The lines must be finite for OMT_PADDING values past the last window. */
    void (*sum_along)(omt_lines in, const omt_taps *taps, int step, int count, omt_lines out);

    /* Solves for the contrast and its variance in the first `count` cells of a block. */
    void (*solve)(const omt_design *design, int count, omt_block *block);
} omt_kernels;

/* Fills the table for an OMT_ISA_* value. Returns false if this processor lacks that instruction set. */
bool omt_kernels_init(omt_kernels *kernels, int instruction_set);

void omt_kernels_use_c(omt_kernels *kernels);
void omt_kernels_use_avx2(omt_kernels *kernels);
void omt_kernels_use_avx512(omt_kernels *kernels);

static inline int omt_padded(int count)
{
    return (count + OMT_PADDING - 1) / OMT_PADDING * OMT_PADDING;
}

static inline void omt_lines_clear(omt_lines lines, int count)
{
    memset(lines.plain, 0, count * sizeof(float));
    memset(lines.re, 0, count * sizeof(float));
    memset(lines.im, 0, count * sizeof(float));
}
