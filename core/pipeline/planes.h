/* The per-pixel maps that the settings name. */
#pragma once

#include "base/settings.h"
#include "io/plane.h"

enum {
    OMT_PLANE_OFFSET,
    OMT_PLANE_GAIN,
    OMT_PLANE_VARIANCE,
    OMT_PLANE_MASK,
    OMT_PLANE_SAMPLE_BACKGROUND,
    OMT_PLANE_REFERENCE_BACKGROUND,
    OMT_PLANES
};

/* Leaves empty those that are not named. Where the camera's offset or gain is unset, its map's median becomes
 * it. Clear the planes either way. */
int omt_planes_load(omt_plane planes[OMT_PLANES], omt_settings *settings, omt_error *error);

/* Fails unless each plane that is not empty has this size. */
int omt_planes_check_size(const omt_plane planes[OMT_PLANES], int width, int height, omt_error *error);

/* Of the finite values; with `positive`, of those above 0. */
double omt_plane_median(const omt_plane *plane, bool positive);
