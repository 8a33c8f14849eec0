/* An image of floats that is the mean of some frames. */
#pragma once

#include "base/frame.h"

/* Start it zeroed, which is empty. */
typedef struct {
    int width, height;
    int frames;
    float *values;
} omt_plane;

/* The image must have the plane's size, unless that is empty. Returns OMT_ENOMEM or 0. */
int omt_plane_add(omt_plane *plane, const omt_image *image);

/* Averages all the pages of a TIFF file. */
int omt_plane_read(omt_plane *plane, const char *path, omt_error *error);

/* Returns OMT_ENOMEM or 0. */
int omt_plane_copy(omt_plane *copy, const omt_plane *plane);

void omt_plane_clear(omt_plane *plane);
