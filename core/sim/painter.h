/* The light of one frame, as the sensor takes it: row by row, in units of the mean. */
#pragma once

#include <complex.h>

#include "rig.h"
#include "solver.h"

typedef struct omt_painter omt_painter;

/* The mesh may be NULL if no splines are painted. The rig must outlive the painter, which one thread at a
 * time may use. Without `with_mean` it paints the fringe alone. Returns OMT_ENOMEM or 0. */
int omt_painter_create(omt_painter **out, const omt_rig *rig, const omt_mesh *mesh, bool with_mean);
void omt_painter_destroy(omt_painter **painter);

/* Paints 1 + depth Re(response exp(i (q.r + phase))). */
void omt_painter_paint_uniform(omt_painter *painter, const omt_layout_slot *slot, double complex response);

/* Paints mean + depth Re(fringe exp(i (q.r + phase))), each given by the coefficients of a cubic B-spline.
 * The mesh must reach two nodes past the frame. */
void omt_painter_paint_splines(omt_painter *painter, const omt_layout_slot *slot, const float *mean,
                               const float complex *fringe);

/* One row of the last painting, valid until the next call. */
const float *omt_painter_row(omt_painter *painter, int y);
