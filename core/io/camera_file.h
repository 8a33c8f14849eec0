/* A map of the camera's pixels: one page of float32, whose description names its kind and its version. */
#pragma once

#include "base/error.h"

typedef enum { OMT_CAMERA_OFFSET, OMT_CAMERA_VARIANCE, OMT_CAMERA_GAIN } omt_camera_file_kind;

/* Makes or empties the file. Pass a draft path of io/folder.h to protect what is there. */
int omt_camera_file_write(const char *path, omt_camera_file_kind kind, const float *values, int width,
                          int height, omt_error *error);

/* Call it before reading a map. Fails if the file says that it is of another kind, or of a newer version.
 * A TIFF from other software says neither, and passes. */
int omt_camera_file_check(const char *path, omt_camera_file_kind kind, omt_error *error);
