#include "capture.h"

#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/cores.h"
#include "demod/pattern.h"
#include "model/thresholds.h"

/* A declared wavevector this close to the one found is kept, since the search is no better than that. */
static const double AGREEMENT_BINS = 0.02;
/* Of the strongest frame's contrast. Less means that a frame shows another pattern. */
static const double LEAST_CONTRAST_SHARE = 0.6;
static const double LEAST_COHERENCE = 0.9;
static const double GROSS_PHASE_ERROR_RAD = 0.3;
enum { MOST_SEARCHES_AT_ONCE = 4 }; /* each can take 300 MB */

struct omt_capture {
    omt_reference *reference;
    omt_sensor sensor;
    int threads;
    omt_slot slots[OMT_MAX_SET_SIZE];
    double complex phasors[OMT_MAX_SET_SIZE]; /* summed over the sets */
    double contrasts[OMT_MAX_SET_SIZE];       /* likewise */
    int search_errors[OMT_MAX_WAVEVECTORS];
};

static int group_waves(omt_capture *capture, omt_error *error)
{
    omt_reference *reference = capture->reference;
    for (int k = 0; k < reference->frame_count; k++) {
        int first = 0;
        while (!omt_slot_same_wave(&capture->slots[first], &capture->slots[k]))
            first++;
        if (first == k && reference->wave_count == OMT_MAX_WAVEVECTORS)
            return OMT_FAIL(error, OMT_ELIMIT, "the set has more than %d wavevectors", OMT_MAX_WAVEVECTORS);
        reference->frames[k].wave = first == k ? reference->wave_count++ : reference->frames[first].wave;
    }
    return 0;
}

/* Holds the wavevector that was found against the declared one, and settles which to use. */
static int settle_wave(omt_reference *reference, int j, const omt_slot *slot, bool sign_known,
                       omt_error *error)
{
    omt_reference_wave *wave = &reference->waves[j];
    double *q = wave->q_rad_per_px, pixel_um = slot->pixel_size_um, misfit = omt_slot_misfit(slot, q);
    double declared[2] = {slot->q_rad_per_um[0] * pixel_um, slot->q_rad_per_um[1] * pixel_um};
    double sign = cos(atan2(q[1], q[0]) - slot->angle_deg * M_PI / 180) < 0 ? -1 : 1;
    double period_um = 2 * M_PI * pixel_um / hypot(q[0], q[1]),
           angle_deg = atan2(sign * q[1], sign * q[0]) * 180 / M_PI;
    if (misfit > OMT_DECLARED_TOLERANCE)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the stripes of wavevector %d have a period of %.5g um (%.4g px) at %.2f degrees, which is not "
            "as declared; check the period, the angles (from +x toward +y, which is down) and the pixel size",
            j, period_um, period_um / pixel_um, angle_deg);
    if (!sign_known) {
        q[0] *= sign;
        q[1] *= sign;
        sign = 1;
    }
    double signed_declared[2] = {sign * declared[0], sign * declared[1]};
    if (omt_pattern_distance_bins(q, signed_declared, reference->width, reference->height) < AGREEMENT_BINS) {
        q[0] = signed_declared[0];
        q[1] = signed_declared[1];
    } else if (misfit > OMT_NOTABLE_MISFIT) {
        omt_warn(
            reference->warnings, "pattern_refined",
            "The reference's stripes are %.1f%% off the declared ones: wavevector %d has a period of %.5g um "
            "at %.2f degrees. The measured pattern is used, so D is right only if the pixel size is.",
            100 * misfit, j, period_um, angle_deg);
    }
    wave->declared_rad_per_um[0] = slot->q_rad_per_um[0];
    wave->declared_rad_per_um[1] = slot->q_rad_per_um[1];
    return 0;
}

static void search_wave(void *state, int j)
{
    omt_capture *capture = state;
    omt_wave_frames frames;
    omt_reference_gather(capture->reference, j, &frames);
    capture->search_errors[j] =
        omt_pattern_find(frames.images, frames.phases_rad, frames.count, capture->sensor.offset_adu,
                         capture->reference->waves[j].q_rad_per_px, NULL);
}

static int judge_search(omt_capture *capture, int j, omt_error *error)
{
    if (capture->search_errors[j] == OMT_ENOTFOUND)
        return OMT_FAIL(error, OMT_EINVAL, OMT_NO_STRIPES, j);
    if (capture->search_errors[j])
        return OMT_FAIL_MEMORY(error);
    omt_wave_frames frames;
    omt_reference_gather(capture->reference, j, &frames);
    const double *phases = frames.phases_rad;
    bool sign_known = false;
    for (int k = 2; k < frames.count; k++)
        sign_known |= fabs(sin(phases[k] - phases[0])) + fabs(sin(phases[1] - phases[0])) > 0.1;
    return settle_wave(capture->reference, j, &capture->slots[frames.last], sign_known, error);
}

static double complex find_phasor(const omt_capture *capture, int k, const omt_image *image)
{
    const omt_reference *reference = capture->reference;
    return omt_pattern_phasor(image, capture->sensor.offset_adu,
                              reference->waves[reference->frames[k].wave].q_rad_per_px);
}

static void measure_first_frame(void *state, int k)
{
    omt_capture *capture = state;
    capture->phasors[k] = find_phasor(capture, k, &capture->reference->frames[k].frame.image);
    capture->contrasts[k] = cabs(capture->phasors[k]);
}

static int fail_for_layout(int frame, int set, omt_error *error)
{
    return OMT_FAIL(error, OMT_EINVAL,
                    "frame %d of set %d does not show the stripes expected there; check pattern.phases, the "
                    "number of directions and pattern.order, and that no frame was lost",
                    frame, set);
}

static int check_first_set(omt_capture *capture, omt_error *error)
{
    const omt_reference *reference = capture->reference;
    omt_cores_share(capture->threads, reference->frame_count, measure_first_frame, capture);
    double strongest[OMT_MAX_WAVEVECTORS] = {0};
    for (int k = 0; k < reference->frame_count; k++)
        strongest[reference->frames[k].wave] =
            fmax(strongest[reference->frames[k].wave], capture->contrasts[k]);
    for (int k = 0; k < reference->frame_count; k++) {
        int j = reference->frames[k].wave;
        if (isnan(capture->contrasts[k]))
            return OMT_FAIL_MEMORY(error);
        if (strongest[j] < OMT_LEAST_CONTRAST)
            return OMT_FAIL(error, OMT_EINVAL,
                            "the stripes of wavevector %d have a contrast of only %.2g%%; refocus, use a "
                            "longer period, and check camera.offset_adu",
                            j, 100 * strongest[j]);
        if (!(capture->contrasts[k] > LEAST_CONTRAST_SHARE * strongest[j]))
            return fail_for_layout(k, 0, error);
    }
    return 0;
}

int omt_capture_begin(omt_capture **out, omt_set *set, const omt_settings *settings, omt_error *error)
{
    omt_capture *capture = *out = calloc(1, sizeof *capture);
    omt_reference *reference = capture ? capture->reference = omt_reference_create(set->slot.size) : NULL;
    if (!reference) {
        omt_capture_destroy(out);
        return OMT_FAIL_MEMORY(error);
    }
    reference->width = set->image.width;
    reference->height = set->image.height;
    reference->camera_type = set->image.type;
    reference->camera = settings->camera;
    reference->camera.pixel_size_um = set->slot.pixel_size_um;
    reference->camera.exposure_s = set->slot.exposure_s;
    reference->camera.origin_x_px = set->slot.origin_x_px;
    reference->camera.origin_y_px = set->slot.origin_y_px;
    reference->sets = 1;
    capture->sensor = omt_sensor_resolve(&settings->camera, set->image.type);
    capture->threads = omt_cores_to_use(settings->analysis.threads);
    for (int k = 0; k < reference->frame_count; k++) {
        capture->slots[k] = set->members[k].slot;
        reference->frames[k].phase_rad = set->members[k].slot.phase_rad;
        reference->frames[k].frame = set->members[k].frame;
        set->members[k].frame = (omt_frame){0};
    }
    int err = group_waves(capture, error);
    if (!err)
        omt_cores_share((int)fmin(capture->threads, MOST_SEARCHES_AT_ONCE), reference->wave_count,
                        search_wave, capture);
    for (int j = 0; !err && j < reference->wave_count; j++)
        err = judge_search(capture, j, error);
    if (!err)
        err = check_first_set(capture, error);
    if (err)
        omt_capture_destroy(out);
    return err;
}

static float find_peak(const omt_image *image, float *row)
{
    float peak = 0;
    for (int y = 0; y < image->height; y++) {
        omt_image_read_row(image, y, row);
#pragma omp simd reduction(max : peak)
        for (int x = 0; x < image->width; x++)
            peak = row[x] > peak ? row[x] : peak;
    }
    return peak;
}

/* Replaces *mean, which stands for `sets` frames, by a float image that takes in one more. A pixel that was
 * saturated once stays so, also at a level where the camera may clip unannounced. */
static int average_into(omt_frame *mean, int sets, const omt_image *image, const omt_sensor *sensor)
{
    omt_frame next;
    float *pixels = omt_frame_allocate(&next, image->width, image->height, OMT_FLOAT32);
    float *row = malloc(image->width * sizeof *row);
    float peak =
        row && sensor->saturation_guessed ? fmaxf(find_peak(&mean->image, row), find_peak(image, row)) : 0;
    float saturation = omt_sensor_top_level_step(peak) ? peak : sensor->saturation_adu;
    for (int y = 0; pixels && row && y < image->height; y++) {
        float *out = pixels + (size_t)y * image->width;
        omt_image_read_row(&mean->image, y, out);
        omt_image_read_row(image, y, row);
        for (int x = 0; x < image->width; x++)
            out[x] = out[x] >= saturation || row[x] >= saturation
                         ? saturation
                         : out[x] + (row[x] - out[x]) / (float)(sets + 1);
    }
    int err = pixels && row ? 0 : OMT_ENOMEM;
    free(row);
    omt_frame_release(err ? &next : mean);
    if (!err)
        *mean = next;
    return err;
}

int omt_capture_add(omt_capture *capture, const omt_set *set, omt_error *error)
{
    omt_reference *reference = capture->reference;
    bool alike = set->slot.size == reference->frame_count && set->image.width == reference->width &&
                 set->image.height == reference->height && set->image.type == reference->camera_type &&
                 omt_pixel_sizes_agree(set->slot.pixel_size_um, reference->camera.pixel_size_um);
    for (int k = 0; alike && k < reference->frame_count; k++)
        alike =
            omt_slot_same_wave(&set->members[k].slot, &capture->slots[k]) &&
            fabs(remainder(set->members[k].slot.phase_rad - capture->slots[k].phase_rad, 2 * M_PI)) < 1e-3;
    if (!alike)
        return OMT_FAIL(error, OMT_EINVAL,
                        "its sets differ in size or pattern, so they cannot be averaged; use one set");

    for (int k = 0; k < reference->frame_count; k++) {
        const omt_image *image = &set->members[k].frame.image;
        double complex phasor = find_phasor(capture, k, image);
        if (isnan(cabs(phasor)))
            return OMT_FAIL_MEMORY(error);
        if (!(cabs(phasor) > LEAST_CONTRAST_SHARE * capture->contrasts[k] / reference->sets))
            return fail_for_layout(k, reference->sets, error);
        capture->phasors[k] += phasor;
        capture->contrasts[k] += cabs(phasor);
        if (average_into(&reference->frames[k].frame, reference->sets, image, &capture->sensor))
            return OMT_FAIL_MEMORY(error);
    }
    reference->sets++;
    return 0;
}

/* Steps that are far from the declared ones are replaced by the measured ones, which the fit then refines. */
static void adopt_phases(omt_capture *capture)
{
    omt_reference_frame *frames = capture->reference->frames;
    int count = capture->reference->frame_count;
    double complex mean[OMT_MAX_WAVEVECTORS] = {0};
    for (int k = 0; k < count; k++)
        mean[frames[k].wave] += capture->phasors[k] * cexp(-I * frames[k].phase_rad);
    double errors[OMT_MAX_SET_SIZE], worst = 0;
    for (int k = 0; k < count; k++) {
        errors[k] =
            remainder(carg(capture->phasors[k]) - carg(mean[frames[k].wave]) - frames[k].phase_rad, 2 * M_PI);
        worst = fmax(worst, fabs(errors[k]));
    }
    if (worst < GROSS_PHASE_ERROR_RAD)
        return;
    for (int k = 0; k < count; k++)
        frames[k].phase_rad += errors[k];
    omt_warn(capture->reference->warnings, "reference_phase_steps",
             "The reference's phase steps are up to %.2f rad from the declared ones, so the measured ones "
             "are used. Check pattern.phases and the order of the frames.",
             worst);
}

int omt_capture_finish(omt_capture *capture, omt_reference **reference, omt_error *error)
{
    omt_reference *made = capture->reference;
    for (int j = 0; j < made->wave_count; j++) {
        double kept = 0, whole = 0;
        for (int k = 0; k < made->frame_count; k++) {
            kept += made->frames[k].wave == j ? cabs(capture->phasors[k]) : 0;
            whole += made->frames[k].wave == j ? capture->contrasts[k] : 0;
        }
        made->waves[j].coherence = fmin(kept / whole, 1);
        if (made->waves[j].coherence < LEAST_COHERENCE)
            return OMT_FAIL(error, OMT_EINVAL,
                            "the stripes move between its %d sets, so they cannot be averaged; if these are "
                            "phase steps, set pattern.phases, and otherwise use one set",
                            made->sets);
    }
    adopt_phases(capture);
    made->created_s = omt_clock_wall_s();
    *reference = made;
    capture->reference = NULL;
    return 0;
}

void omt_capture_destroy(omt_capture **capture)
{
    if (!*capture)
        return;
    omt_reference_destroy(&(*capture)->reference);
    free(*capture);
    *capture = NULL;
}
