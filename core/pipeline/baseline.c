#include "baseline.h"

#include <math.h>
#include <stdlib.h>

#include "base/cores.h"
#include "base/flags.h"
#include "match.h"
#include "model/median.h"
#include "model/thresholds.h"
#include "noise.h"
#include "offset.h"

enum { MEDIAN_SAMPLES = 4096 };
static const double LOW_CONTRAST = 0.1, IMPOSSIBLE_CONTRAST = 1.05;

/* The camera as it was set when the reference was taken; today's settings fill what was left unset then. */
static omt_camera_settings reference_camera(const omt_reference *reference, const omt_camera_settings *today)
{
    omt_camera_settings then = reference->camera;
    then.offset_adu = isnan(then.offset_adu) ? today->offset_adu : then.offset_adu;
    then.gain_e_per_adu = isnan(then.gain_e_per_adu) ? today->gain_e_per_adu : then.gain_e_per_adu;
    then.read_noise_e = isnan(then.read_noise_e) ? today->read_noise_e : then.read_noise_e;
    then.saturation_adu = isnan(then.saturation_adu) ? today->saturation_adu : then.saturation_adu;
    return then;
}

/* The frames of one wavevector, and what has been measured of their steps. */
typedef struct {
    omt_wave_frames declared;
    omt_step steps[OMT_MAX_SET_SIZE];
    double phase_error_rad;
} wave_frames;

/* With `template`, it also measures the steps against a first fit, and then fits again. */
static int fit_frames(omt_contrast *contrast, omt_template **template, wave_frames *frames,
                      const omt_window *window, const omt_method *method, const omt_sensor *sensor)
{
    omt_sums sums[OMT_MAX_SET_SIZE] = {0};
    const omt_sums *pointers[OMT_MAX_SET_SIZE];
    int err = 0, count = frames->declared.count;
    for (int k = 0; !err && k < count; k++) {
        pointers[k] = &sums[k];
        err = omt_sums_compute(&sums[k], &method->kernels, window, sensor, frames->declared.images[k]);
    }
    for (int pass = !template; !err && pass < 2; pass++) {
        omt_contrast_clear(contrast);
        err = omt_contrast_fit(contrast, &method->kernels, window, sensor, pointers, frames->steps, count);
        if (err || !template)
            break;
        omt_template_destroy(template);
        err = omt_template_create(template, window, contrast);
        if (!err && !pass)
            frames->phase_error_rad =
                omt_steps_measure(*template, pointers, frames->steps, count).phase_error_rad;
    }
    for (int k = 0; k < count; k++)
        omt_sums_clear(&sums[k]);
    return err;
}

/* Undoes the loss from averaging sets, and takes the median. */
static void finish_wave(omt_baseline_wave *wave)
{
    omt_contrast *c = &wave->contrast;
    float gain = 1 / wave->wave.coherence, sample[MEDIAN_SAMPLES];
    size_t samples = 0, stride = c->cells / MEDIAN_SAMPLES + 1;
    for (size_t i = 0; i < c->cells; i++) {
        c->re[i] *= gain;
        c->im[i] *= gain;
        c->radial_variance[i] *= gain * gain;
        c->tangential_variance[i] *= gain * gain;
        if (i % stride == 0 && !(c->flags[i] & OMT_FLAGS_NAN))
            sample[samples++] = hypotf(c->re[i], c->im[i]);
    }
    wave->median_contrast = omt_median(sample, samples);
}

/* The wavevectors are prepared side by side. */
typedef struct {
    omt_baseline *baseline;
    const omt_reference *reference;
    const omt_method *method;
    omt_sensor sensor;
    int errors[OMT_MAX_WAVEVECTORS];
} preparation;

static void prepare_wave(void *state, int j)
{
    preparation *p = state;
    const omt_method *method = p->method;
    const omt_sensor *sensor = &p->sensor;
    omt_baseline_wave *wave = &p->baseline->waves[j];
    wave_frames frames = {0};
    omt_reference_gather(p->reference, j, &frames.declared);
    for (int k = 0; k < frames.declared.count; k++)
        frames.steps[k] = (omt_step){.phase_rad = frames.declared.phases_rad[k], .brightness = 1};
    int err = 0;
    if (wave->gauge) {
        omt_contrast gauged = {0};
        omt_sensor plain = *sensor;
        plain.floor_map = NULL; /* it is for the other grid */
        err = fit_frames(&gauged, &wave->template, &frames, wave->gauge, method, &plain);
        omt_contrast_clear(&gauged);
    }
    if (!err)
        err = fit_frames(&wave->contrast, wave->gauge ? NULL : &wave->template, &frames, wave->window, method,
                         sensor);
    if (!err)
        err = omt_harmonics_measure(&wave->harmonics, wave->window, frames.declared.images[0],
                                    sensor->offset_adu);
    if ((p->errors[j] = err))
        return;
    wave->phase_error_rad = frames.phase_error_rad;
    omt_harmonics_flag(&wave->harmonics, frames.steps, frames.declared.count, &wave->contrast);
    finish_wave(wave);
    if (!isnan(method->settings.tracer.reference_density_per_um2))
        omt_noise_add_fixed_tracers(&wave->contrast, method, frames.steps, frames.declared.count,
                                    wave->wave.q_rad_per_px, p->baseline->pixel_size_um,
                                    wave->median_contrast);
}

static int judge_wave(omt_baseline *baseline, int j, omt_error *error)
{
    const omt_baseline_wave *wave = &baseline->waves[j];
    if (isnan(wave->median_contrast)) {
        int flags =
            wave->contrast
                .flags[wave->contrast.cells / 2 + (baseline->grid.rows % 2 ? 0 : baseline->grid.columns / 2)];
        return OMT_FAIL(error, OMT_EINVAL, "no cell of the reference is usable at wavevector %d: %s", j,
                        flags & OMT_FLAG_MASKED
                            ? "the mask leaves too little; it must be 0 only where pixels are to be left out"
                        : flags & OMT_FLAG_SMALL_WINDOW
                            ? "the window is too small to tell the stripes from the brightness; raise "
                              "analysis.window_px to about a period, or use three phases"
                        : flags & OMT_FLAG_BAD_PIXELS
                            ? "it is saturated; shorten the exposure, or check camera.saturation_adu"
                            : "it is too dark; check the light and camera.offset_adu");
    }
    if (wave->phase_error_rad > OMT_NOTABLE_PHASE_ERROR_RAD)
        omt_warn(baseline->warnings, "reference_phase_steps",
                 "The reference's phase steps are up to %.2f rad from the declared ones, so the measured "
                 "ones are used.",
                 wave->phase_error_rad);
    if (wave->median_contrast < LOW_CONTRAST)
        omt_warn(baseline->warnings, "reference_faint",
                 "The reference's contrast is only %.3f, which makes the errors large. Refocus, or use a "
                 "longer period.",
                 wave->median_contrast);
    if (wave->median_contrast > IMPOSSIBLE_CONTRAST)
        omt_warn(
            baseline->warnings, "reference_contrast_above_one",
            "The reference's contrast is %.2f, which a sinusoid cannot reach. Unless the pattern is a square "
            "wave, camera.offset_adu is too high or the camera is not linear, and D is then wrong.",
            wave->median_contrast);
    return 0;
}

static int choose_grid(omt_baseline *baseline, const omt_reference *reference,
                       const omt_analysis_settings *analysis, omt_error *error)
{
    double period_px = 0;
    for (int j = 0; j < reference->wave_count; j++)
        period_px =
            fmax(period_px,
                 2 * M_PI / hypot(reference->waves[j].q_rad_per_px[0], reference->waves[j].q_rad_per_px[1]));
    omt_analysis_settings complete = *analysis;
    omt_analysis_complete(&complete, period_px);
    baseline->window_px = complete.window_px;
    baseline->grid = omt_grid_cover(reference->width, reference->height, complete.step_px);
    return omt_set_check_size(
        omt_set_working_bytes(&baseline->grid, reference->frame_count, reference->wave_count), error);
}

static int make_windows(omt_baseline *baseline, const omt_reference *reference, omt_error *error)
{
    for (int j = 0; j < reference->wave_count; j++) {
        baseline->waves[j].wave = reference->waves[j];
        if (omt_window_create(&baseline->waves[j].window, reference->width, reference->height,
                              baseline->window_px, baseline->grid.step_px,
                              reference->waves[j].q_rad_per_px) ||
            omt_gauge_create(&baseline->waves[j].gauge, baseline->waves[j].window))
            return OMT_FAIL_MEMORY(error);
    }
    return 0;
}

/* The two share their windows, so a pixel that is unusable in one is masked in both. */
static int share_masks(omt_baseline *baseline, omt_correction *own, const omt_method *method,
                       omt_error *error)
{
    omt_correction *sample = &baseline->correction;
    const omt_window *window = baseline->waves[0].window;
    if (!own->mask && !sample->mask)
        return 0;
    if (!own->gain_map || !sample->gain_map)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "a background file has pixels that are not finite; cover them with analysis.mask_file");
    float *mask = own->mask ? own->mask : sample->mask;
    for (size_t i = 0; i < (size_t)window->width * window->height; i++)
        if (own->gain_map[i] == 0 || sample->gain_map[i] == 0)
            mask[i] = own->gain_map[i] = sample->gain_map[i] = 0;
    for (int j = 0; j < baseline->wave_count; j++)
        if (omt_window_apply_mask(baseline->waves[j].window, &method->kernels, mask) ||
            (baseline->waves[j].gauge &&
             omt_window_apply_mask(baseline->waves[j].gauge, &method->kernels, mask)))
            return OMT_FAIL_MEMORY(error);
    return 0;
}

static int demodulate_reference(omt_baseline *baseline, const omt_reference *reference,
                                const omt_method *method, const omt_plane *dark, omt_error *error)
{
    omt_correction own = {0};
    const omt_window *window = baseline->waves[0].window;
    omt_camera_settings camera = reference_camera(reference, &method->settings.camera);
    int err = omt_correction_init(&baseline->correction, method, &method->settings.camera, OMT_ROLE_SAMPLE,
                                  dark, window, error);
    if (!err)
        err = omt_correction_init(&own, method, &camera, OMT_ROLE_REFERENCE, dark, window, error);
    if (!err)
        err = share_masks(baseline, &own, method, error);
    if (!err)
        omt_correction_survey(&baseline->correction, window->width, window->height);
    preparation p = {baseline, reference, method, omt_correction_sensor(&own, reference->camera_type), {0}};
    p.sensor.floor_variance_e2 /= reference->sets;
    p.sensor.floor_map_scale /= reference->sets;
    p.sensor.excess_noise /= reference->sets;
    if (!err)
        omt_cores_share(omt_cores_to_use(method->settings.analysis.threads), reference->wave_count,
                        prepare_wave, &p);
    for (int j = 0; !err && j < reference->wave_count; j++)
        err = p.errors[j] ? OMT_FAIL_MEMORY(error) : judge_wave(baseline, j, error);
    omt_correction_clear(&own);
    return err;
}

int omt_baseline_create(omt_baseline **out, const omt_reference *reference, const omt_method *method,
                        const omt_plane *dark, omt_error *error)
{
    omt_baseline *baseline = *out =
        calloc(1, sizeof *baseline + reference->wave_count * sizeof *baseline->waves);
    if (!baseline)
        return OMT_FAIL_MEMORY(error);
    atomic_init(&baseline->holders, 1);
    baseline->wave_count = reference->wave_count;
    baseline->pixel_size_um = reference->camera.pixel_size_um;
    baseline->description = omt_reference_describe(reference);
    json_object_del(baseline->description, "patterns");
    baseline->warnings = json_deep_copy(reference->warnings);
    if (omt_offset_is_from_dark(method, dark, reference->width, reference->height))
        json_object_set_new(baseline->description, "dark_frames", json_integer(dark->frames));
    int err = omt_offset_check(reference, method, dark, baseline->warnings, error);
    if (!err)
        err = choose_grid(baseline, reference, &method->settings.analysis, error);
    if (!err)
        err = make_windows(baseline, reference, error);
    if (!err)
        err = demodulate_reference(baseline, reference, method, dark, error);
    if (err)
        omt_baseline_release(out);
    return err;
}

omt_baseline *omt_baseline_hold(omt_baseline *baseline)
{
    atomic_fetch_add(&baseline->holders, 1);
    return baseline;
}

void omt_baseline_release(omt_baseline **baseline)
{
    omt_baseline *held = *baseline;
    *baseline = NULL;
    if (!held || atomic_fetch_sub(&held->holders, 1) > 1)
        return;
    for (int j = 0; j < held->wave_count; j++) {
        omt_window_destroy(&held->waves[j].window);
        omt_window_destroy(&held->waves[j].gauge);
        omt_contrast_clear(&held->waves[j].contrast);
        omt_template_destroy(&held->waves[j].template);
        omt_harmonics_clear(&held->waves[j].harmonics);
    }
    omt_correction_clear(&held->correction);
    json_decref(held->description);
    json_decref(held->warnings);
    free(held);
}

bool omt_baseline_place(const omt_baseline *baseline, omt_member *member)
{
    for (member->wave = 0; member->wave < baseline->wave_count; member->wave++) {
        int sign = omt_match_wave(&member->slot, &baseline->waves[member->wave].wave, member->wave,
                                  baseline->wave_count);
        member->mirrored = sign < 0;
        if (sign)
            return true;
    }
    return false;
}
