#include "planes.h"

#include <stddef.h>
#include <sys/stat.h>

#include "io/camera_file.h"
#include "model/median.h"

enum { MEDIAN_SAMPLES = 4099 };

#define FILE_KEY(field)                                                                                      \
    {                                                                                                        \
#field, offsetof(omt_settings, field)                                                                \
    }

static const struct {
    const char *name;
    size_t offset;
} KEYS[OMT_PLANES] = {FILE_KEY(camera.offset_file),     FILE_KEY(camera.gain_file),
                      FILE_KEY(camera.variance_file),   FILE_KEY(analysis.mask_file),
                      FILE_KEY(background.sample_file), FILE_KEY(background.reference_file)};

double omt_plane_median(const omt_plane *plane, bool positive)
{
    float sample[MEDIAN_SAMPLES];
    size_t pixels = (size_t)plane->width * plane->height, count = 0;
    for (size_t i = 0; i < MEDIAN_SAMPLES; i++) {
        sample[count] = plane->values[i * pixels / MEDIAN_SAMPLES];
        count += isfinite(sample[count]) && (!positive || sample[count] > 0);
    }
    return omt_median(sample, count);
}

static int check_backgrounds(const omt_background_settings *background, omt_error *error)
{
    if ((background->sample_file[0] && !isnan(background->sample_adu)) ||
        (background->reference_file[0] && !isnan(background->reference_adu)))
        return OMT_FAIL(error, OMT_EINVAL,
                        "a background is given both as a level and as a file; keep one of the two");
    return 0;
}

static int read_plane(omt_plane *plane, int which, const char *path, omt_error *error)
{
    static const omt_camera_file_kind KINDS[] = {[OMT_PLANE_OFFSET] = OMT_CAMERA_OFFSET,
                                                 [OMT_PLANE_GAIN] = OMT_CAMERA_GAIN,
                                                 [OMT_PLANE_VARIANCE] = OMT_CAMERA_VARIANCE};
    int err = omt_plane_read(plane, path, error);
    struct stat status;
    bool one_file = !stat(path, &status) && S_ISREG(status.st_mode);
    return !err && one_file && which <= OMT_PLANE_VARIANCE ? omt_camera_file_check(path, KINDS[which], error)
                                                           : err;
}

int omt_planes_load(omt_plane planes[OMT_PLANES], omt_settings *settings, omt_error *error)
{
    int err = check_backgrounds(&settings->background, error);
    for (int which = 0; !err && which < OMT_PLANES; which++) {
        const char *path = (const char *)settings + KEYS[which].offset;
        bool positive = which == OMT_PLANE_GAIN || which == OMT_PLANE_MASK || which == OMT_PLANE_VARIANCE;
        err = *path ? read_plane(&planes[which], which, path, error) : 0;
        if (!err && *path && which != OMT_PLANE_MASK && isnan(omt_plane_median(&planes[which], positive)))
            err = OMT_FAIL(error, OMT_EINVAL, "%s holds no usable values; is it the right file?", path);
        if (err)
            omt_error_prefix(error, "%s", KEYS[which].name);
    }
    omt_camera_settings *camera = &settings->camera;
    if (!err && planes[OMT_PLANE_OFFSET].values && isnan(camera->offset_adu))
        camera->offset_adu = omt_plane_median(&planes[OMT_PLANE_OFFSET], false);
    if (!err && planes[OMT_PLANE_GAIN].values && isnan(camera->gain_e_per_adu))
        camera->gain_e_per_adu = omt_plane_median(&planes[OMT_PLANE_GAIN], true);
    return err;
}

int omt_planes_check_size(const omt_plane planes[OMT_PLANES], int width, int height, omt_error *error)
{
    for (int which = 0; which < OMT_PLANES; which++)
        if (planes[which].values && (planes[which].width != width || planes[which].height != height))
            return OMT_FAIL(
                error, OMT_EINVAL,
                "%s has %d x %d pixels, and the frames %d x %d; make it with the same region and binning",
                KEYS[which].name, planes[which].width, planes[which].height, width, height);
    return 0;
}
