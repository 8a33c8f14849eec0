/* The light of one frame, as the sensor takes it: row by row, in units of the mean. */
#pragma once

#include <complex.h>

#include "rig.h"
#include "solver.h"

typedef struct omt_canvas omt_canvas;

/* The mesh may be NULL if no splines are painted. The rig must outlive the canvas, which one thread at a time
 * may use. Returns OMT_ENOMEM or 0. */
int omt_canvas_create(omt_canvas **out, const omt_rig *rig, const omt_mesh *mesh);
void omt_canvas_destroy(omt_canvas **canvas);

/* Paints 1 + depth Re(response exp(i (q.r + phase))). */
void omt_canvas_paint_uniform(omt_canvas *canvas, const omt_layout_slot *slot, double complex response);

/* Paints mean + depth Re(fringe exp(i (q.r + phase))), each given by the coefficients of a cubic B-spline.
 * The mesh must reach two nodes past the frame. */
void omt_canvas_paint_splines(omt_canvas *canvas, const omt_layout_slot *slot, const float *mean,
                              const float complex *fringe);

/* One row of the last painting, valid until the next call. */
const float *omt_canvas_row(omt_canvas *canvas, int y);
