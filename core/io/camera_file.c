#include "camera_file.h"

#include <stdio.h>
#include <stdlib.h>

#include "io/tiff/file.h"
#include "io/tiff/writer.h"
#include "version.h"

enum { VERSION = 1 };

static const struct {
    const char *format, *unit;
} KINDS[] = {{"camera-offset", "counts"},
             {"camera-variance", "counts^2"},
             {"camera-gain", "electrons per count; 0 marks an unusable pixel"}};

int omt_camera_file_write(const char *path, omt_camera_file_kind kind, const float *values, int width,
                          int height, omt_error *error)
{
    char description[128];
    snprintf(description, sizeof description, OMT_VERSION_LINE "\nunit: %s", KINDS[kind].format, VERSION,
             KINDS[kind].unit);
    return omt_tiff_write_page(path, &(omt_image){width, height, OMT_FLOAT32, values}, description, error);
}

int omt_camera_file_check(const char *path, omt_camera_file_kind kind, omt_error *error)
{
    char *description;
    int err = omt_tiff_read_description(path, &description, error);
    if (!err)
        err = omt_version_check_line(description, KINDS[kind].format, VERSION, error);
    if (err)
        omt_error_prefix(error, "%s", path);
    free(description);
    return err;
}
