/* The harmonics of a pattern that is not a pure sinusoid. Phase steps cancel some, and a window of a period
 * or so rejects the rest, but a small window or one cut by the frame's edge lets them into the contrast. */
#pragma once

#include "contrast.h"

enum { OMT_HIGHEST_HARMONIC = 5 };

typedef struct {
    double share[OMT_HIGHEST_HARMONIC + 1]; /* of the fundamental's contrast; from index 2 on */
    double total;                           /* their root sum of squares */
    /* What the window passes at 1, 2, ... times the wavevector; NULL if the harmonics are negligible. */
    omt_window *leaks[OMT_HIGHEST_HARMONIC + 2];
} omt_harmonics;

/* Measures them in one frame of a reference. Returns OMT_ENOMEM or 0; clear them either way. */
int omt_harmonics_measure(omt_harmonics *harmonics, const omt_window *window, const omt_image *frame,
                          double offset_adu);
void omt_harmonics_clear(omt_harmonics *harmonics);

/* Flags the cells of a fit with these steps in which harmonics of that size could outweigh the error. */
void omt_harmonics_flag(const omt_harmonics *harmonics, const omt_step *steps, int count,
                        omt_contrast *contrast);
