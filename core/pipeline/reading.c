#include "reading.h"

#include <math.h>
#include <stdlib.h>

/* A frame whose contrast is this far from its fellows' shows something else. */
static const double WORST_FRINGE_RANGE = 0.25;
/* A sample's wavevector may differ from its reference's by what changes D by about 1%: through q itself,
 * or through the contrast that the window loses. */
static const double WORST_Q_SHARE = 0.005, WORST_TURN_PER_WINDOW_RAD = 0.1;
/* Flow turns the phase by less than half a cycle across the frame. */
static const double FLOW_CYCLES = 0.5;
static const double WORST_LOCKED_PHASE_ERROR_RAD = 0.5, WORST_LOCKED_SHIFT_RAD = 0.1;
static const double DIMMEST_FRAME = 0.05;

static bool stands_still(const omt_reading_wave *wave)
{
    double complex mean = 0;
    for (int k = 0; k < wave->frames; k++)
        mean += cexp(I * wave->steps[k].phase_rad) / wave->frames;
    return cabs(mean) > 0.98;
}

static int check_steps(const omt_reading_wave *wave, const int *indices, bool needs_phase, omt_error *error)
{
    const omt_step_report *report = &wave->step_report;
    for (int k = 0; k < wave->frames; k++)
        if (wave->steps[k].brightness < DIMMEST_FRAME)
            return OMT_FAIL(error, OMT_EINVAL,
                            "its frame %d is dark; check the shutter's timing and camera.offset_adu",
                            indices[k]);
    if (report->fringe_range > WORST_FRINGE_RANGE)
        return OMT_FAIL(error, OMT_EINVAL,
                        "its frame %d does not show the same stripes as the other steps of that wavevector; "
                        "the recording may have lost a frame or begun mid-cycle (see pattern.first_frame), "
                        "or pattern.order is wrong",
                        indices[report->odd_frame]);
    if (report->phase_error_rad > WORST_LOCKED_PHASE_ERROR_RAD && stands_still(wave))
        return OMT_FAIL(error, OMT_EINVAL,
                        "its stripes do not move from one phase step to the next; check the pattern's "
                        "trigger, pattern.phases and the period");
    if (needs_phase && report->phase_error_rad > WORST_LOCKED_PHASE_ERROR_RAD)
        return OMT_FAIL(error, OMT_EINVAL,
                        "its phase steps are up to %.2f rad from the declared ones, so the phase of R is "
                        "unknown; correct them, or use analysis.phase = free",
                        report->phase_error_rad);
    return 0;
}

static int check_alignment(const omt_reading_wave *wave, int phase, omt_error *error)
{
    const omt_alignment *a = &wave->alignment;
    const omt_window *window = wave->reference->window;
    const double *q = wave->reference->wave.q_rad_per_px, *slope = a->slope_rad_per_px;
    double allowed = fmin(WORST_Q_SHARE * hypot(q[0], q[1]), WORST_TURN_PER_WINDOW_RAD / window->sigma_px);
    if (phase == OMT_PHASE_FLOW)
        allowed = fmax(allowed, 2 * M_PI * FLOW_CYCLES / fmin(window->width, window->height));
    bool askew = hypot(slope[0], slope[1]) > fmax(allowed, 5 * a->slope_sigma);
    /* Stripes that are far off only leak through the window, and their slope then says little. */
    if (askew && (hypot(slope[0], slope[1]) * window->sigma_px > 1 || a->contrast_to_noise < 10))
        return OMT_FAIL(error, OMT_EINVAL,
                        "its stripes are not the reference's, which have a period of %.4g px at %.2f "
                        "degrees; check the period and the binning, and whether the recording lost a frame "
                        "or began mid-cycle (see pattern.first_frame)",
                        2 * M_PI / hypot(q[0], q[1]), atan2(q[1], q[0]) * 180 / M_PI);
    if (askew)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "its stripes are not the reference's: they have a period of about %.4g px at %.2f degrees, "
            "against %.4g px at %.2f; take a reference with this pattern and magnification",
            2 * M_PI / hypot(q[0] + slope[0], q[1] + slope[1]),
            atan2(q[1] + slope[1], q[0] + slope[0]) * 180 / M_PI, 2 * M_PI / hypot(q[0], q[1]),
            atan2(q[1], q[0]) * 180 / M_PI);
    if (phase == OMT_PHASE_LOCKED &&
        fabs(a->shift_rad) > fmax(WORST_LOCKED_SHIFT_RAD, 5 * a->shift_sigma_rad))
        return OMT_FAIL(error, OMT_EINVAL,
                        "its stripes have moved by %.2f rad since the reference, which analysis.phase = "
                        "locked would read as diffusion; take a new reference, or use analysis.phase = free",
                        a->shift_rad);
    return 0;
}

static int read_wave(omt_reading_wave *wave, int number, const omt_set *set, const omt_method *method,
                     omt_error *error)
{
    const omt_sums *sums[OMT_MAX_SET_SIZE], *gauge_sums[OMT_MAX_SET_SIZE];
    int indices[OMT_MAX_SET_SIZE] = {0};
    for (int k = 0; k < set->slot.size; k++) {
        const omt_member *member = &set->members[k];
        if (member->wave != number)
            continue;
        sums[wave->frames] = &member->sums;
        gauge_sums[wave->frames] = &member->gauge_sums;
        indices[wave->frames] = k;
        wave->steps[wave->frames++].phase_rad =
            member->mirrored ? -member->slot.phase_rad : member->slot.phase_rad;
    }
    const omt_baseline_wave *reference = wave->reference = &set->baseline->waves[number];
    wave->stride = wave->frames > 1 ? indices[1] - indices[0] : 1;
    wave->step_report = omt_steps_measure(reference->template, reference->gauge ? gauge_sums : sums,
                                          wave->steps, wave->frames);
    int phase = method->settings.analysis.phase,
        err = check_steps(wave, indices, phase != OMT_PHASE_FREE, error);
    if (err)
        return err;
    if (omt_contrast_fit(&wave->contrast, &method->kernels, reference->window, &set->sensor, sums,
                         wave->steps, wave->frames))
        return OMT_FAIL_MEMORY(error);
    omt_harmonics_flag(&reference->harmonics, wave->steps, wave->frames, &wave->contrast);
    wave->alignment = omt_alignment_measure(reference->window, &wave->contrast, &reference->contrast);
    return check_alignment(wave, phase, error);
}

/* Only within a wavevector, since directions can differ in brightness for other reasons. */
static double estimate_bleaching(const omt_reading *reading)
{
    double loss = 0, frames = 0;
    for (const omt_reading_wave *wave = reading->waves; wave < reading->waves + reading->wave_count; wave++) {
        loss += log(wave->steps[0].brightness / wave->steps[wave->frames - 1].brightness);
        frames += (wave->frames - 1) * wave->stride;
    }
    return frames > 0 ? -expm1(-loss / frames) : NAN;
}

int omt_reading_create(omt_reading **out, const omt_set *set, const omt_method *method, omt_error *error)
{
    omt_reading *reading = *out = calloc(1, sizeof *reading + set->slot.size * sizeof *reading->steps);
    if (!reading)
        return OMT_FAIL_MEMORY(error);
    reading->baseline = omt_baseline_hold(set->baseline);
    reading->set = set->slot.set;
    reading->sets = 1;
    reading->tape = set->tape;
    reading->frames_per_set = set->slot.size;
    reading->time_s = set->members[0].frame.info.time_s;
    reading->exposure_s = set->slot.exposure_s;
    reading->recorded_pixel_size_um = set->info.recorded_pixel_size_um;
    reading->scatter_ratio = NAN;

    bool done[OMT_MAX_WAVEVECTORS] = {0};
    int err = 0;
    for (int k = 0, steps = 0; !err && k < set->slot.size; k++) {
        int number = set->members[k].wave;
        if (done[number])
            continue;
        done[number] = true;
        omt_reading_wave *wave = &reading->waves[reading->wave_count++];
        wave->steps = reading->steps + steps;
        err = read_wave(wave, number, set, method, error);
        steps += wave->frames;
    }
    if (err)
        omt_reading_destroy(out);
    else
        reading->bleaching = estimate_bleaching(reading);
    return err;
}

void omt_reading_destroy(omt_reading **reading)
{
    if (!*reading)
        return;
    for (int j = 0; j < (*reading)->wave_count; j++) {
        omt_contrast_clear(&(*reading)->waves[j].contrast);
        free((*reading)->waves[j].scatter);
    }
    omt_baseline_release(&(*reading)->baseline);
    free(*reading);
    *reading = NULL;
}

bool omt_reading_has_measured_errors(const omt_reading *reading, const omt_method *method)
{
    return method->settings.analysis.errors == OMT_ERRORS_MEASURED &&
           reading->sets >= OMT_LEAST_SETS_TO_MEASURE;
}
