#include "reference.h"

#include <math.h>
#include <stdlib.h>

omt_reference *omt_reference_create(int frame_count)
{
    omt_reference *reference = calloc(1, sizeof *reference + frame_count * sizeof *reference->frames);
    if (reference) {
        reference->frame_count = frame_count;
        reference->warnings = json_array();
    }
    return reference;
}

void omt_reference_destroy(omt_reference **reference)
{
    if (!*reference)
        return;
    omt_reference_release_pixels(*reference);
    json_decref((*reference)->warnings);
    free(*reference);
    *reference = NULL;
}

omt_reference *omt_reference_share(omt_reference *reference)
{
    omt_reference *copy = calloc(1, sizeof *copy + reference->frame_count * sizeof *copy->frames);
    if (!copy)
        return NULL;
    *copy = *reference;
    json_incref(copy->warnings);
    for (int k = 0; copy && k < reference->frame_count; k++) {
        copy->frames[k] = reference->frames[k];
        if (omt_frame_share(&reference->frames[k].frame, &copy->frames[k].frame))
            omt_reference_destroy(&copy);
    }
    return copy;
}

void omt_reference_release_pixels(omt_reference *reference)
{
    for (int k = 0; k < reference->frame_count; k++)
        omt_frame_release(&reference->frames[k].frame);
}

json_t *omt_wavevector_describe(const double q_rad_per_px[2], double pixel_size_um)
{
    const double *q = q_rad_per_px;
    double period_px = 2 * M_PI / hypot(q[0], q[1]);
    return json_pack("{s:o, s:o, s:o, s:[o, o]}", "period_px", omt_json_number(period_px), "period_um",
                     omt_json_number(period_px * pixel_size_um), "angle_deg",
                     omt_json_number(atan2(q[1], q[0]) * 180 / M_PI), "q_rad_per_um",
                     omt_json_number(q[0] / pixel_size_um), omt_json_number(q[1] / pixel_size_um));
}

json_t *omt_reference_describe(const omt_reference *reference)
{
    json_t *patterns = json_array();
    for (int j = 0; j < reference->wave_count; j++)
        json_array_append_new(patterns, omt_wavevector_describe(reference->waves[j].q_rad_per_px,
                                                                reference->camera.pixel_size_um));
    return json_pack("{s:s, s:f, s:[i, i], s:f, s:i, s:i, s:o}", "name", reference->name, "created_s",
                     reference->created_s, "shape", reference->height, reference->width, "pixel_size_um",
                     reference->camera.pixel_size_um, "sets", reference->sets, "frames",
                     reference->frame_count, "patterns", patterns);
}

void omt_reference_gather(const omt_reference *reference, int wave, omt_wave_frames *frames)
{
    *frames = (omt_wave_frames){0};
    for (int k = 0; k < reference->frame_count; k++)
        if (reference->frames[k].wave == wave) {
            frames->last = k;
            frames->images[frames->count] = &reference->frames[k].frame.image;
            frames->phases_rad[frames->count++] = reference->frames[k].phase_rad;
        }
}
