#include "darkroom.h"

#include <math.h>

#include "offset.h"

static int adopt(omt_darkroom *darkroom, double level_adu, omt_error *error)
{
    const omt_camera_settings *camera = &darkroom->method->settings.camera;
    if (camera->offset_file[0])
        return OMT_FAIL(error, OMT_EINVAL,
                        "camera.offset_file already gives the offset; unset it to use them");
    if (isnan(level_adu) || !omt_offset_is_near(level_adu, camera->offset_adu))
        return OMT_FAIL(error, OMT_EINVAL,
                        "their level is %.5g, far from the camera.offset_adu of %g; close the shutter, or "
                        "correct the setting",
                        level_adu, camera->offset_adu);
    return omt_library_set_dark(darkroom->library, &darkroom->mean, error);
}

void omt_darkroom_finish(omt_darkroom *darkroom)
{
    int frames = darkroom->mean.frames;
    if (!frames)
        return;
    omt_ledger *ledger = darkroom->ledger;
    double level_adu = omt_plane_median(&darkroom->mean, false);
    omt_error error;
    int err = adopt(darkroom, level_adu, &error);
    omt_plane_clear(&darkroom->mean);
    omt_ledger_count(ledger, &ledger->fates[err ? OMT_FATE_DARK_REFUSED : OMT_FATE_PROCESSED], frames);
    if (err)
        omt_ledger_announce(ledger, "dark_refused", -1, NULL, "the dark frames were refused: %s", error.text);
    else
        omt_ledger_announce(ledger, "dark_stored", -1, NULL,
                            "the mean of %d dark frames, about %.5g, is now the offset", frames, level_adu);
}

void omt_darkroom_add(omt_darkroom *darkroom, const omt_frame *frame)
{
    omt_plane *mean = &darkroom->mean;
    if (frame->image.width != mean->width || frame->image.height != mean->height)
        omt_darkroom_finish(darkroom);
    if (omt_plane_add(mean, &frame->image))
        omt_ledger_lose(darkroom->ledger, OMT_FATE_DARK_REFUSED, 1, -1, &(omt_error){"out of memory"});
    if (mean->frames == frame->info.reference_frames || mean->frames == INT32_MAX)
        omt_darkroom_finish(darkroom);
}
