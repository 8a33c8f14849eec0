/* A finished figure as a PNG file. Private to the canvas. */
#pragma once

#include <cairo.h>

#include "base/error.h"

/* Writes an RGB24 image surface, or leaves no file. */
int omt_png_save(cairo_surface_t *surface, const char *path, omt_error *error);
