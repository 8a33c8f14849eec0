/* The fringe of one wavevector in every cell: what the fit makes of the frames' sums. */
#pragma once

#include <stdint.h>

#include "sums.h"
#include "weights.h"

typedef struct {
    size_t cells;
    float *level, *level_variance; /* electrons per pixel and frame */
    float *re, *im;                /* the complex contrast; its phase is the fringe's at the cell's centre */
    float *radial_variance, *tangential_variance; /* along the contrast and across it */
    float *area_px;                               /* the window's effective area */
    uint16_t *flags; /* where one of OMT_FLAGS_NAN is set, the rest is meaningless */
    bool cancels_texture;
    omt_pixel_faults faults; /* of the worst frame */
} omt_contrast;

/* Fits `count` frames, given each one's sums and its step's phase and brightness. Fills in the steps'
 * weights. Any thread. Returns OMT_ENOMEM or 0. */
int omt_contrast_fit(omt_contrast *contrast, const omt_kernels *kernels, const omt_window *window,
                     const omt_sensor *sensor, const omt_sums *const *sums, omt_step *steps, int count);

/* Makes room for `cells` cells, all uninitialised. Returns OMT_ENOMEM or 0. */
int omt_contrast_allocate(omt_contrast *contrast, size_t cells);

/* Frees the planes, and leaves the contrast empty. */
void omt_contrast_clear(omt_contrast *contrast);

/* Asks for a block of the contrast, its variances and its flags. */
OMT_INLINE void omt_contrast_prefetch_fringe(const omt_contrast *c, size_t first)
{
    omt_block_prefetch(c->re + first), omt_block_prefetch(c->im + first);
    omt_block_prefetch(c->radial_variance + first), omt_block_prefetch(c->tangential_variance + first);
    omt_floats_prefetch(c->flags + first, OMT_BLOCK_CELLS * sizeof *c->flags);
}
