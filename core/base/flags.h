/* The bits of the `flags` map: why a cell is NaN or doubtful. */
#pragma once

enum {
    /* The cell is NaN. */
    OMT_FLAG_DARK = 1 << 0,         /* no light above the noise */
    OMT_FLAG_NO_FRINGE = 1 << 1,    /* the sample's fringe is lost in the noise */
    OMT_FLAG_NO_REFERENCE = 1 << 2, /* the reference has no usable fringe here */
    OMT_FLAG_BAD_PIXELS = 1 << 3,   /* many saturated pixels in the window, or one that is not a number */
    OMT_FLAG_SMALL_WINDOW = 1 << 4, /* the window cannot tell the fringe from the brightness */
    OMT_FLAG_OUT_OF_RANGE = 1 << 5, /* the response lies outside the tracer's curve */
    OMT_FLAG_MASKED = 1 << 6,       /* most of the window is masked */
    /* The cell has a value, but is doubtful. */
    OMT_FLAG_SATURATED = 1 << 7, /* a few saturated pixels in the window */
    OMT_FLAG_HARMONICS =
        1 << 8,             /* the pattern's harmonics get through the window, and can outweigh the error */
    OMT_FLAG_WEAK = 1 << 9, /* so faint a fringe that the error is no longer Gaussian */
    OMT_FLAG_NEGATIVE = 1 << 10,  /* D, or the smaller principal value, is below zero */
    OMT_FLAG_ISOTROPIC = 1 << 11, /* A is within its error, so theta has no meaning */

    OMT_FLAGS_NAN = OMT_FLAG_SATURATED - 1,
    /* Cells whose contrast may be far off. */
    OMT_FLAGS_UNSOUND = OMT_FLAGS_NAN | OMT_FLAG_SATURATED,
    /* Cells that summaries leave out. Weak and negative ones stay in: dropping them would bias D. */
    OMT_FLAGS_INVALID = OMT_FLAGS_UNSOUND | OMT_FLAG_HARMONICS,
};
