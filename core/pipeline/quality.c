#include "quality.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

#include "base/flags.h"
#include "base/wide.h"
#include "invert/statistics.h"
#include "model/thresholds.h"
#include "scatter.h"

static const double NOTABLE_SHARE = 0.05, NOTABLE_BRIGHTNESS_RANGE = 0.1;
static const double NOTABLE_FRINGE_RANGE = 0.05, NOTABLE_NOISE_RATIO = 1.5;
static const double NOTABLE_HARMONICS = 0.1, NOTABLE_CHI2_RATIO = 3, NOTABLE_SETTLING_BIAS = 0.003;
/* This far from the best Omega, a quarter of the sensitivity is lost (Eq. 12). */
static const double FAR_FROM_BEST = 3;

typedef struct {
    omt_result *result;
    const omt_fit_report *fit;
    const omt_reading *reading;
    const omt_method *method;
    json_t *summary, *quality, *warnings;
} subject;

static double note(const subject *s, const char *key, double value)
{
    omt_json_set_number(s->quality, key, value);
    return value;
}

OMT_WIDE static double share_flagged(const omt_result *result, int flags)
{
    const float *map = omt_result_find(result, "flags")->values;
    size_t cells = omt_grid_cells(&result->grid);
    unsigned count = 0;
    for (size_t i = 0; i < cells; i++)
        count += ((int)map[i] & flags) != 0;
    return (double)count / (double)cells;
}

static void judge_cells(const subject *s)
{
    double saturated =
        note(s, "saturated_share", share_flagged(s->result, OMT_FLAG_SATURATED | OMT_FLAG_BAD_PIXELS));
    double faint = share_flagged(s->result, OMT_FLAG_NO_FRINGE),
           outside = share_flagged(s->result, OMT_FLAG_OUT_OF_RANGE);
    if (!(omt_json_get_number(s->summary, "valid_share") > 0))
        omt_warn(s->warnings, "no_valid_cells", "No cell is valid. The flags map says why.");
    if (saturated > 0)
        omt_warn(s->warnings, "saturated",
                 "%.2g%% of the cells hold saturated or invalid pixels, and are left out. If saturated, "
                 "shorten the exposure.",
                 100 * saturated);
    if (faint > NOTABLE_SHARE)
        omt_warn(s->warnings, "no_fringe",
                 "%.0f%% of the cells show no stripes, and the summary leaves them out. If they are the fast "
                 "ones it is too low: use a longer period, more light or a wider window. Else check that the "
                 "pattern is the reference's.",
                 100 * faint);
    const int explained = OMT_FLAG_BAD_PIXELS | OMT_FLAG_MASKED;
    double gaps =
        share_flagged(s->result, OMT_FLAG_NO_REFERENCE | explained) - share_flagged(s->result, explained);
    if (gaps > NOTABLE_SHARE)
        omt_warn(s->warnings, "reference_gaps",
                 "In %.0f%% of the cells the reference has no usable stripes. If they are scattered, it is "
                 "too noisy, and the cells that remain read too high: use a brighter or denser reference, or "
                 "a wider window.",
                 100 * gaps);
    if (outside > NOTABLE_SHARE)
        omt_warn(s->warnings, "out_of_range",
                 "%.0f%% of the cells lie outside the tracer's curve, and the summary leaves them out. "
                 "Calibrate over a wider range.",
                 100 * outside);
    if (omt_json_get_number(s->summary, "D_median") < -5 * omt_json_get_number(s->summary, "D_median_sigma"))
        omt_warn(s->warnings, "negative",
                 "The sample has more contrast than the reference, so D is negative. Check the reference's "
                 "focus and background, and that the two were not swapped.");
}

static void judge_pixels(const subject *s)
{
    omt_pixel_faults faults = {0};
    double harmonics = 0, leaking = share_flagged(s->result, OMT_FLAG_HARMONICS);
    for (const omt_reading_wave *wave = s->reading->waves; wave < s->reading->waves + s->reading->wave_count;
         wave++) {
        omt_pixel_faults_merge(&faults, &wave->contrast.faults);
        omt_pixel_faults_merge(&faults, &wave->reference->contrast.faults);
        harmonics = fmax(harmonics, wave->reference->harmonics.total);
    }
    if (note(s, "repaired_pixels", faults.repaired) > 0)
        omt_warn(
            s->warnings, "hot_pixels",
            "Up to %d lone pixels a frame were hot or not finite, and were filled in from their neighbours.",
            faults.repaired);
    if (faults.grainy)
        omt_warn(s->warnings, "grainy",
                 "Many pixels stand far above their neighbours, and were kept. If they are the camera's, D "
                 "is too high: give camera.offset_file or a mask. If they are the sample's, set "
                 "camera.hot_pixels = keep.");
    if (faults.clipped_at_adu > 0)
        omt_warn(s->warnings, "clipped",
                 "Pixels pile up at %g, which is taken for saturation. Set camera.saturation_adu.",
                 faults.clipped_at_adu);
    if (faults.stamp.width && share_flagged(s->result, OMT_FLAG_BAD_PIXELS) > 0)
        omt_warn(s->warnings, "time_stamp",
                 "The top left %d x %d pixels look like a time stamp, and the cells near them are left out. "
                 "Switch it off, or cover it with analysis.mask_file.",
                 faults.stamp.width, faults.stamp.height);
    if (note(s, "harmonics", harmonics) > NOTABLE_HARMONICS || leaking > NOTABLE_SHARE)
        omt_warn(s->warnings, "harmonics",
                 "The reference's stripes have %.0f%% harmonics, and %.0f%% of the cells are left out for "
                 "it; a wider window or more phases keeps them. If the pattern is a pure sinusoid, the "
                 "camera is not linear, and D is wrong.",
                 100 * harmonics, 100 * leaking);
}

static void judge_pixel_size(const subject *s)
{
    double used_um = s->result->pixel_size_um;
    const double others_um[] = {s->reading->recorded_pixel_size_um, s->method->settings.camera.pixel_size_um};
    for (int i = 0; i < 2; i++)
        if (!isnan(others_um[i]) && !omt_pixel_sizes_agree(used_um, others_um[i]))
            omt_warn(s->warnings, "pixel_size",
                     "A pixel size of %g um is used, but %s %g um. D scales with its square.", used_um,
                     i ? "the settings say" : "the recording says", others_um[i]);
}

static void judge_frames(const subject *s)
{
    bool unchecked = false;
    double phase = 0, brightness = 0, fringe = 0, contrast_to_noise = INFINITY;
    for (const omt_reading_wave *wave = s->reading->waves; wave < s->reading->waves + s->reading->wave_count;
         wave++) {
        unchecked |= wave->frames > 1 && !wave->step_report.measured;
        phase = fmax(phase, wave->step_report.phase_error_rad);
        brightness = fmax(brightness, wave->step_report.brightness_range);
        fringe = fmax(fringe, wave->step_report.fringe_range);
        contrast_to_noise = fmin(contrast_to_noise, wave->alignment.contrast_to_noise);
    }
    if (unchecked)
        omt_warn(s->warnings, "steps_unchecked",
                 "Too few periods are in view to measure the frames' brightness and phases, so flicker or a "
                 "wrong step would go unnoticed. Use a larger frame.");
    note(s, "contrast_to_noise", contrast_to_noise);
    note(s, "bleaching_per_frame", s->reading->bleaching);
    if (note(s, "phase_step_error_rad", phase) > OMT_NOTABLE_PHASE_ERROR_RAD)
        omt_warn(s->warnings, "phase_steps",
                 "The phase steps are up to %.2f rad from the declared ones. The measured ones are used.",
                 phase);
    if (note(s, "brightness_range", brightness) > NOTABLE_BRIGHTNESS_RANGE)
        omt_warn(s->warnings, "flicker",
                 "The frames of a set differ in brightness by up to %.0f%%. That is corrected.",
                 100 * brightness);
    if (fringe > NOTABLE_FRINGE_RANGE)
        omt_warn(s->warnings, "uneven_contrast",
                 "The frames of one wavevector differ in contrast by %.0f%%, and D may be off. Let the "
                 "pattern settle before each exposure, and check camera.offset_adu.",
                 100 * fringe);
}

static void judge_noise(const subject *s)
{
    const omt_reading *reading = s->reading;
    double ratio = 0;
    for (int j = 0; j < reading->wave_count; j++)
        ratio += reading->waves[j].alignment.noise_ratio / reading->wave_count;
    note(s, "phase_noise_ratio", ratio);
    if (omt_reading_has_measured_errors(reading, s->method)) {
        note(s, "measured_over_model", reading->scatter_ratio);
        omt_warn(
            s->warnings, "errors_measured",
            "The sample's errors come from the scatter of %d sets. They leave out what all sets share, such "
            "as texture in single frames, and the reference's part still comes from the camera settings.",
            reading->sets);
        return;
    }
    if (s->method->settings.analysis.errors == OMT_ERRORS_MEASURED)
        omt_warn(s->warnings, "too_few_sets",
                 "%d sets are too few to measure the errors, so they come from the model.", reading->sets);
    if (ratio > NOTABLE_NOISE_RATIO + 4 / sqrt(omt_scatter_count_cells(s->result, OMT_HISTORY_CELLS)) &&
        !(s->fit->crowd_share > 0))
        omt_warn(s->warnings, "unexplained_noise",
                 "The stripes are %.2g times as noisy as the camera explains, so the error maps are too "
                 "small. Check camera.gain_e_per_adu, set tracer.density_per_um2, or use three phases on a "
                 "textured sample.",
                 ratio);
    if (reading->sets > 1) {
        double of_camera = 1 - s->fit->crowd_share / (1 - s->fit->reference_share);
        omt_scatter_warn(s->warnings, note(s, "scatter_ratio", reading->scatter_ratio * sqrt(of_camera)),
                         (reading->sets - 1) * omt_scatter_count_cells(s->result, OMT_HISTORY_CELLS));
    }
}

/* Says where the formula for the tracers' noise is stretched. */
static void judge_crowd(const subject *s)
{
    const omt_settings *settings = &s->method->settings;
    const omt_reading *reading = s->reading;
    double q2 = INFINITY, diffusion = omt_json_get_number(s->summary, "D_median");
    for (int p = 0; p < s->fit->periods.count; p++)
        q2 = fmin(q2, s->fit->periods.q2_per_um2[p]);
    const char *verdict =
        json_string_value(json_object_get(json_object_get(s->summary, "transport"), "verdict"));
    const char *cause = NULL;
    if (sqrt(q2) * reading->baseline->window_px * s->result->pixel_size_um < M_PI)
        cause = "the window is under half a period";
    else if (settings->analysis.phase == OMT_PHASE_FLOW)
        cause = "it assumes no flow";
    else if (verdict && strcmp(verdict, "brownian") != 0)
        cause = "it assumes Brownian motion";
    else if (reading->sets > 1 && !reading->waves[0].contrast.cancels_texture &&
             diffusion * q2 * reading->exposure_s * reading->frames_per_set < 5)
        cause = "the tracers move too little between the combined sets";
    if (cause)
        omt_warn(s->warnings, "tracer_noise_approximate",
                 "The tracers' part of the error maps may be too small or too large, as %s. analysis.errors "
                 "= measured does not rely on it.",
                 cause);
    if (isnan(settings->pattern.depth))
        omt_warn(s->warnings, "depth_unset",
                 "pattern.depth is not set, so the reference's contrast stands in for it, which overstates "
                 "the tracers' noise.");
}

static void judge_settling(const subject *s)
{
    const omt_memory *memory = &s->method->tracer.memory;
    double settle_s = s->method->settings.pattern.settle_s, exposure_s = s->reading->exposure_s, stale = 0;
    for (int j = 0; j < memory->terms; j++) {
        double rate = memory->rate_per_s[j];
        stale += memory->weight[j] * exp(-rate * settle_s) * -expm1(-rate * exposure_s) / (rate * exposure_s);
    }
    if (s->reading->frames_per_set > 1 && stale > NOTABLE_SETTLING_BIAS)
        omt_warn(s->warnings, "unsettled",
                 "%.2g%% of each frame's light still remembers the pattern before, which biases D and "
                 "correlates the frames. Wait at least five lifetimes after each switch (pattern.settle_s).",
                 100 * stale);
}

static int judge_fit(const subject *s)
{
    const omt_periods *periods = &s->fit->periods;
    if (!s->fit->tensor && s->reading->wave_count >= 3 && periods->count == 1)
        omt_warn(s->warnings, "no_tensor",
                 "Only %d of the directions are independent, and a tensor needs three. D is a scalar.",
                 periods->all_directions);
    for (int p = 0; p < periods->count; p++)
        if (periods->directions[p] < 3 && periods->directions[p] != periods->all_directions)
            omt_warn(s->warnings, "directions_differ",
                     "The periods were not taken in the same directions, so anisotropy can read as a "
                     "dependence on the period.");
    if (s->fit->degrees_of_freedom < 1)
        return 0;
    omt_statistics chi2;
    omt_area area = omt_area_whole(s->result, s->reading->baseline->window_px);
    if (omt_statistics_of_map(&chi2, &area, "chi2"))
        return OMT_ENOMEM;
    double ratio = note(s, "chi2_ratio", chi2.median / gsl_cdf_chisq_Pinv(0.5, s->fit->degrees_of_freedom));
    if (ratio > NOTABLE_CHI2_RATIO * (1 + 10 / omt_scatter_count_cells(s->result, INFINITY)))
        omt_warn(s->warnings, "misfit",
                 "The wavevectors disagree: chi2 is %.3g times what noise gives. The sample may be %s, or "
                 "the errors too small.",
                 ratio,
                 periods->count > 1 ? "non-Brownian"
                 : s->fit->tensor   ? "mixed within a window"
                                    : "anisotropic");
    return 0;
}

/* Omega goes as 1 / period^2. With several periods, the one nearest the best speaks. */
static void advise_on_period(const subject *s)
{
    double diffusion = omt_json_get_number(s->summary, "D_median"), best = s->method->best_omega, omega = NAN;
    for (int p = 0; p < s->fit->periods.count; p++) {
        double own = diffusion * s->fit->periods.q2_per_um2[p] * s->method->tracer.curve.tau_s;
        omega = !p || fabs(log(own / best)) < fabs(log(omega / best)) ? own : omega;
    }
    if (!(fabs(log(omega / best)) > log(FAR_FROM_BEST)) ||
        diffusion < 3 * omt_json_get_number(s->summary, "D_median_sigma"))
        return;
    double period_um = 2 * M_PI * sqrt(diffusion * s->method->tracer.curve.tau_s / best);
    double shortest_um = OMT_SHORTEST_PERIOD_PX * s->result->pixel_size_um;
    note(s, "better_period_um", fmax(period_um, shortest_um));
    omt_warn(s->warnings, "period_advice",
             "Omega is %.2g, far from the best of %.2g. A period of %.3g um would be more precise%s.", omega,
             best, fmax(period_um, shortest_um),
             period_um < shortest_um ? ", and is the shortest that the pixels resolve"
             : omega < best          ? ", if the optics resolve it (see omt design)"
                                     : "");
}

int omt_quality_assess(omt_result *result, const omt_fit_report *fit, const omt_reading *reading,
                       const omt_method *method)
{
    subject s = {result,
                 fit,
                 reading,
                 method,
                 json_object_get(result->report, "summary"),
                 json_object(),
                 json_object_get(result->report, "warnings")};
    if (json_object_set_new(s.summary, "quality", s.quality))
        return OMT_ENOMEM;
    omt_warnings_merge(s.warnings, method->warnings);
    omt_warnings_merge(s.warnings, reading->baseline->warnings);
    judge_pixel_size(&s);
    judge_cells(&s);
    judge_pixels(&s);
    judge_frames(&s);
    judge_noise(&s);
    if (fit->crowd_share > 0)
        judge_crowd(&s);
    judge_settling(&s);
    int err = judge_fit(&s);
    advise_on_period(&s);
    return err;
}
