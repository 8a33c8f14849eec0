#include "slot.h"

#include <inttypes.h>
#include <math.h>

#include "base/layout.h"

static int place(omt_slot *slot, const omt_frame_info *info, const omt_pattern_settings *pattern,
                 int64_t arrival, int64_t sets, omt_error *error)
{
    int64_t size = info->set_size > 0 ? info->set_size : omt_layout_set_size(pattern);
    /* An imported reference is a recording of its own, and starts at its own first frame. */
    int64_t first = info->reference_frames > 0 ? 0 : pattern->first_frame;
    int64_t number = info->frame >= 0 ? info->frame - first : arrival;
    if (info->set_index >= size)
        return OMT_FAIL(error, OMT_EINVAL,
                        "set_index is %" PRId64 ", but a set has %" PRId64
                        " frames; count from 0, and state set_size",
                        info->set_index, size);
    if (info->set_index < 0 && number < 0)
        return OMT_FAIL(error, OMT_EINVAL, "frame %" PRId64 " comes before pattern.first_frame", info->frame);
    slot->size = (int)size;
    slot->index = (int)(info->set_index >= 0 ? info->set_index : number % size);
    slot->ordered = info->set < 0 && info->frame < 0 && info->set_index >= 0;
    slot->key = info->set >= 0 ? info->set : slot->ordered ? 0 : number - slot->index;
    slot->set = info->set >= 0 ? info->set : slot->ordered || slot->key < 0 ? sets : slot->key / size;
    return 0;
}

static int illuminate(omt_slot *slot, const omt_frame_info *info, const omt_pattern_settings *pattern,
                      omt_error *error)
{
    bool stated = !isnan(info->q_rad_per_um[0]), laid_out = slot->size == omt_layout_set_size(pattern);
    if (!stated && !laid_out)
        return OMT_FAIL(error, OMT_EINVAL,
                        "set_size is %d, but the [pattern] settings give %d frames a set; correct them, or "
                        "state q_rad_per_um and phase_rad in each header",
                        slot->size, omt_layout_set_size(pattern));
    omt_layout_slot layout = laid_out ? omt_layout_slot_at(pattern, slot->index) : (omt_layout_slot){0};
    slot->phase_rad = isnan(info->phase_rad) ? layout.phase_rad : info->phase_rad;
    slot->wavevector = layout.wavevector;
    slot->wavevectors = omt_layout_wavevectors(pattern);
    const double *q = stated ? info->q_rad_per_um : layout.q_rad_per_um;
    slot->q_rad_per_um[0] = q[0];
    slot->q_rad_per_um[1] = q[1];
    slot->period_um =
        stated ? 2 * M_PI / hypot(q[0], q[1]) : omt_layout_period_um(pattern, layout.wavevector);
    slot->angle_deg =
        stated ? atan2(q[1], q[0]) * 180 / M_PI : omt_layout_angle_deg(pattern, layout.wavevector);
    return 0;
}

double omt_slot_pixel_size_um(const omt_frame_info *info, const omt_camera_settings *camera)
{
    if (!isnan(info->pixel_size_um))
        return info->pixel_size_um;
    return isnan(camera->pixel_size_um) ? info->recorded_pixel_size_um : camera->pixel_size_um;
}

int omt_slot_resolve(omt_slot *slot, const omt_frame_info *info, const omt_settings *settings,
                     int64_t arrival, int64_t sets, omt_error *error)
{
    *slot =
        (omt_slot){.pixel_size_um = omt_slot_pixel_size_um(info, &settings->camera),
                   .origin_x_px = isnan(info->origin_x_px) ? settings->camera.origin_x_px : info->origin_x_px,
                   .origin_y_px = isnan(info->origin_y_px) ? settings->camera.origin_y_px : info->origin_y_px,
                   .exposure_s = isnan(info->exposure_s) ? settings->camera.exposure_s : info->exposure_s};
    int err = place(slot, info, &settings->pattern, arrival, sets, error);
    return err ? err : illuminate(slot, info, &settings->pattern, error);
}

bool omt_wavevectors_agree(const double a[2], const double b[2], double share)
{
    return hypot(a[0] - b[0], a[1] - b[1]) <= share * hypot(a[0], a[1]);
}

bool omt_slot_same_wave(const omt_slot *a, const omt_slot *b)
{
    if (isnan(a->q_rad_per_um[0]) && isnan(b->q_rad_per_um[0]))
        return a->wavevector == b->wavevector;
    return omt_wavevectors_agree(a->q_rad_per_um, b->q_rad_per_um, 1e-4);
}

bool omt_pixel_sizes_agree(double a_um, double b_um)
{
    return fabs(a_um - b_um) <= 1e-3 * a_um;
}

double omt_slot_misfit(const omt_slot *slot, const double q_rad_per_px[2])
{
    const double *q = q_rad_per_px;
    double stretch = 2 * M_PI * slot->pixel_size_um / hypot(q[0], q[1]) / slot->period_um - 1;
    double turn = remainder(atan2(q[1], q[0]) - slot->angle_deg * M_PI / 180, M_PI);
    return hypot(isnan(stretch) ? 0 : stretch, isnan(turn) ? 0 : turn);
}
