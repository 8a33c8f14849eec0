/* Frames prepared for the search for their fringe: the middle of each, divided by its mean, less what they
 * have in common, under a Hann taper. */
#pragma once

#include "base/frame.h"

enum { OMT_PATCH_MOST_FRAMES = 16 };

typedef struct {
    const omt_image *const *frames;
    int count;
    float offset_adu;
    int left, top, width, height;
    float per_mean[OMT_PATCH_MOST_FRAMES];
    float *taper;  /* along the rows */
    float *common; /* NULL: only each frame's mean is taken off */
} omt_patch;

/* Takes at most OMT_PATCH_MOST_FRAMES. With `differences`, what the frames share, such as the sample's
 * texture, is removed. Returns OMT_ENOMEM or 0; clear the patch either way. */
int omt_patch_init(omt_patch *patch, const omt_image *const *frames, int count, double offset_adu,
                   int most_px, bool differences);
void omt_patch_clear(omt_patch *patch);

/* Writes one row of one frame. A frame with no light counts as flat. */
void omt_patch_read_row(const omt_patch *patch, int frame, int y, float *values);
