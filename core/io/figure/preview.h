/* A result at a glance: its main numbers, warnings and maps on one PNG sheet. Any thread.
 * See omt_canvas_release_fonts in io/figure/canvas.h about leak checkers. */
#pragma once

#include "base/error.h"
#include "base/result.h"

/* Writes the file, or leaves none. `result` is the first of `count`. `warnings` is an array as omt_warn
 * makes it, or NULL. Shows those it has of D, D_sigma, intensity, flags, A, theta, vx and vy. */
int omt_preview_save(const char *path, const omt_result *result, int64_t count, const json_t *warnings,
                     omt_error *error);

/* A new result with copies of just what the preview shows; NULL when memory is out. */
omt_result *omt_preview_extract(const omt_result *result);
