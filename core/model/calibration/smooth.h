/* The slow part of an image: a parabola fitted under a Gaussian, along the rows and then the columns.
 * Unlike a blur, it keeps the slope at the edges and the curvature of vignetting. */
#pragma once

/* Fills in pixels, and lines up to three pixels wide, that are dead or hot beside their neighbours. */
void omt_image_mend(float *image, int width, int height);

/* Both sides must be at least 3 pixels, and `sigma_px` at least 1. Returns OMT_ENOMEM or 0. */
int omt_image_smooth(const float *image, int width, int height, double sigma_px, float *smooth);
