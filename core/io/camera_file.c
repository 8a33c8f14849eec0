#include "camera_file.h"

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
    snprintf(description, sizeof description, "omt %s version %d\nunit: %s", KINDS[kind].format, VERSION,
             KINDS[kind].unit);
    omt_tiff_writer *writer = NULL;
    int err = omt_tiff_writer_open(
        &writer, path, &(omt_tiff_writer_format){width, height, OMT_FLOAT32, 1, 0, description}, error);
    if (!err)
        err = omt_tiff_writer_add(writer, &(omt_image){width, height, OMT_FLOAT32, values}, error);
    if (!err)
        err = omt_tiff_writer_finish(writer, NULL, error);
    omt_tiff_writer_destroy(&writer);
    return err;
}

int omt_camera_file_check(const char *path, omt_camera_file_kind kind, omt_error *error)
{
    omt_tiff_file *file = NULL;
    char *description = NULL;
    int err = omt_tiff_open(&file, path, error);
    if (!err)
        err = omt_tiff_tag_text(file, TIFFTAG_IMAGEDESCRIPTION, &description, error);
    if (err == OMT_TIFF_CUT)
        err = OMT_FAIL(error, OMT_EINVAL, "it is cut short; copy it again");
    if (err)
        omt_error_prefix(error, "%s", path);
    else
        err = omt_version_check(description, KINDS[kind].format, VERSION, path, error);
    free(description);
    omt_tiff_close(&file);
    return err;
}
