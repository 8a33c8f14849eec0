/* The inner loops of demodulation, as a table filled for one instruction set.
 * kernels_c.c defines what each does; the others must agree with it to rounding. */
#pragma once

#include <stdbool.h>
#include <string.h>

#include "base/frame.h"
#include "block.h"
#include "taps.h"

/* Bands of rows are summed in strips of this many columns. Each strip hands OMT_CARRIED sums a column to the
 * next band. */
enum { OMT_STRIP_PX = 16, OMT_CARRIED = 9 };

/* No sinusoid has a pixel this many times as bright as all four of its neighbours in a row. */
#define OMT_SPIKE_RATIO 1.7F

/* Three lines of sums: of w I, and the real and imaginary parts of w I exp(-i q.d). */
typedef struct {
    float *plain, *re, *im;
} omt_lines;

/* What summing down a band needs and gives. Columns count from the frame's first. */
typedef struct {
    const omt_spline *spline;
    float *carried; /* aligned to 64 bytes: for each strip, OMT_CARRIED runs of its columns */
    omt_lines out;  /* the line that ends with this band */
} omt_descent;

/* A band of raw pixels. */
typedef struct {
    const char *pixels;
    ptrdiff_t row_bytes;
    /* The rows just above and below it, counted from its first. At the frame's edge, their mirror images. */
    int above, below;
    float offset, least_spike, highest;
    float peak; /* is raised to that of the strips that were summed */
} omt_band;

typedef struct {
    const char *name;

    /* Writes pixel - offset, or 0 for a pixel that is not finite. Returns the largest pixel; infinity if one
     * is not finite. */
    float (*load[OMT_PIXEL_TYPES])(const void *pixels, int count, float offset, float *values);

    /* Takes each value's own offset off, and multiplies by its own gain. */
    void (*correct)(const float *offsets, const float *gains, int count, float *values);

    /* Whether a value exceeds OMT_SPIKE_RATIO times the largest within two places of it by more than `least`,
     * which is positive. Two neighbours come before the values, and two after. */
    bool (*has_spike)(const float *values, int count, float least);

    /* Sums a band of values down the strips from column x up to `end`. Its first row starts with column x,
     * and the others lie `stride` apart. NULL stands for zeros. */
    void (*sum_down)(const omt_descent *descent, const float *values, int stride, int x, int end);

    /* The same for pixel - offset, in one pass. Stops before a strip in which a pixel is not finite, is above
     * `highest`, or exceeds OMT_SPIKE_RATIO times the larger of those above and below it by more than
     * least_spike. Returns where it stopped. */
    int (*sum_raw_down[OMT_PIXEL_TYPES])(const omt_descent *descent, omt_band *band, int x, int end);

    /* Sums along the lines, in `count` windows that start `step` apart. Writes exactly `count` values.
     * The lines must be finite for OMT_PADDING values past the last window. */
    void (*sum_along)(omt_lines in, const omt_taps *taps, int step, int count, omt_lines out);

    /* Sums taps->length lines, of `count` values each, into one. They must be finite in their padding. */
    void (*sum_lines)(const omt_lines *in, const omt_taps *taps, int count, omt_lines out);

    /* Solves for the contrast and its variance in the first `count` cells of a block. */
    void (*solve)(const omt_design *design, int count, omt_block *block);
} omt_kernels;

/* A row of the band, or of its two neighbours: from -1 to band_px. */
static inline const char *omt_band_row(const omt_band *band, int band_px, int row)
{
    return band->pixels + (row < 0 ? band->above : row < band_px ? row : band->below) * band->row_bytes;
}

/* Fills the table for an OMT_ISA_* value. Returns false if this processor lacks that instruction set. */
bool omt_kernels_init(omt_kernels *kernels, int instruction_set);

void omt_kernels_use_c(omt_kernels *kernels);
void omt_kernels_use_avx2(omt_kernels *kernels);
void omt_kernels_use_avx512(omt_kernels *kernels);

static inline void omt_lines_clear(omt_lines lines, int count)
{
    memset(lines.plain, 0, count * sizeof(float));
    memset(lines.re, 0, count * sizeof(float));
    memset(lines.im, 0, count * sizeof(float));
}

static inline omt_lines omt_lines_at(omt_lines lines, ptrdiff_t index)
{
    return (omt_lines){lines.plain + index, lines.re + index, lines.im + index};
}
