#include "report.h"

#include <math.h>
#include <stdlib.h>

#include "base/flags.h"
#include "invert/models.h"
#include "noise.h"
#include "quality.h"

static int estimate_maps(omt_result *result, omt_fit_report *fit, const omt_reading *reading,
                         const omt_method *method, omt_error *error)
{
    const omt_settings *settings = &method->settings;
    bool crowded =
        !omt_reading_has_measured_errors(reading, method) && !isnan(settings->tracer.density_per_um2);
    if (crowded && isnan(reading->exposure_s))
        return OMT_FAIL(error, OMT_EINVAL,
                        "tracer.density_per_um2 is set, but the tracers' noise also depends on the exposure; "
                        "set camera.exposure_s");
    omt_crowd_table tables[OMT_MAX_WAVEVECTORS];
    omt_measurement measurements[OMT_MAX_WAVEVECTORS];
    double pixel_um = result->pixel_size_um;
    for (int j = 0; j < reading->wave_count; j++) {
        const omt_reading_wave *wave = &reading->waves[j];
        const double *q = wave->reference->wave.q_rad_per_px;
        if (crowded)
            omt_noise_tabulate(&tables[j], method, wave->steps, wave->frames,
                               wave->reference->median_contrast, reading->exposure_s, wave->stride);
        measurements[j] =
            (omt_measurement){{q[0] / pixel_um, q[1] / pixel_um},
                              &wave->contrast,
                              &wave->reference->contrast,
                              crowded ? &tables[j] : NULL,
                              settings->tracer.density_per_um2 * pixel_um * pixel_um * reading->sets};
    }
    int err = omt_maps_estimate(result, fit, measurements, reading->wave_count, &method->tracer,
                                &settings->analysis, error);
    if (!err && fit->periods.count > 1 && settings->analysis.models == OMT_MODELS_CELLS &&
        !method->tracer.calibrated && omt_models_add_maps(result, &fit->periods, &method->tracer.memory))
        return OMT_FAIL_MEMORY(error);
    return err;
}

/* Adds what is said of the whole field and of each region alike. */
static int summarise_area(json_t *summary, const omt_area *area, const omt_fit_report *fit,
                          const omt_method *method)
{
    omt_statistics d, vx, vy;
    if (omt_statistics_of_map(&d, area, "D"))
        return OMT_ENOMEM;
    double q2 = 0;
    for (int p = 0; p < fit->periods.count; p++)
        q2 += fit->periods.q2_per_um2[p] / fit->periods.count;
    omt_json_set_number(summary, "D_median", d.median);
    omt_json_set_number(summary, "D_median_sigma", d.median_sigma);
    omt_json_set_number(summary, "omega", d.median * q2 * method->tracer.curve.tau_s);
    omt_json_set_number(summary, "valid_share", d.valid_share);
    omt_json_set_number(summary, "D_mean", d.mean);
    /* D is convex in R, so noise raises the mean, by at most about this. */
    double per_d = q2 * method->tracer.curve.tau_s,
           rise = fit->wavevectors * pow(d.cell_sigma, 2) * per_d / (1 + fabs(d.median) * per_d);
    omt_json_set_number(summary, "D_mean_sigma", hypot(d.mean_sigma, rise));
    omt_json_set_number(summary, "D_cell_sigma", d.cell_sigma);
    if (method->settings.analysis.phase == OMT_PHASE_FLOW) {
        if (omt_statistics_of_map(&vx, area, "vx") || omt_statistics_of_map(&vy, area, "vy"))
            return OMT_ENOMEM;
        omt_json_set_number(summary, "vx_mean", vx.mean);
        omt_json_set_number(summary, "vx_mean_sigma", vx.mean_sigma);
        omt_json_set_number(summary, "vy_mean", vy.mean);
        omt_json_set_number(summary, "vy_mean_sigma", vy.mean_sigma);
    }
    if (fit->periods.count == 1)
        return 0;
    bool fits_models = method->settings.analysis.models != OMT_MODELS_OFF && !method->tracer.calibrated;
    json_t *transport = omt_models_fit_area(area, &fit->periods, fits_models ? &method->tracer.memory : NULL);
    return json_object_set_new(summary, "transport", transport) ? OMT_ENOMEM : 0;
}

static int summarise(omt_result *result, const omt_fit_report *fit, const omt_reading *reading,
                     const omt_method *method)
{
    json_t *summary = json_object_get(result->report, "summary");
    double window_px = reading->baseline->window_px;
    omt_area area = omt_area_whole(result, window_px);
    int err = summarise_area(summary, &area, fit, method);
    json_object_set_new(summary, "sets_combined", json_integer(reading->sets));
    omt_json_set_number(summary, "variance_share_camera", 1 - fit->reference_share - fit->crowd_share);
    omt_json_set_number(summary, "variance_share_reference", fit->reference_share);
    omt_json_set_number(summary, "variance_share_tracers", fit->crowd_share);
    if (method->region_count)
        json_object_set_new(summary, "regions", json_object());
    for (const omt_region *r = method->regions; !err && r < method->regions + method->region_count; r++) {
        json_t *region = json_object();
        area = omt_area_of_pixels(result, window_px, r->x, r->y, r->width, r->height);
        err = summarise_area(region, &area, fit, method);
        json_object_set_new(json_object_get(summary, "regions"), r->name, region);
        if (!area.rows || !area.columns)
            omt_warn(json_object_get(result->report, "warnings"), "region_empty",
                     "No cell has its centre in the region '%s'. Check analysis.regions.", r->name);
    }
    return err;
}

static json_t *describe_patterns(const omt_reading *reading)
{
    json_t *patterns = json_array();
    for (const omt_reading_wave *wave = reading->waves; wave < reading->waves + reading->wave_count; wave++) {
        json_t *pattern =
            omt_wavevector_describe(wave->reference->wave.q_rad_per_px, reading->baseline->pixel_size_um);
        json_t *phases = json_array();
        for (int k = 0; k < wave->frames; k++)
            json_array_append_new(phases, omt_json_number(wave->steps[k].phase_rad));
        json_object_set_new(pattern, "phases_rad", phases);
        omt_json_set_number(pattern, "reference_contrast", wave->reference->median_contrast);
        json_array_append_new(patterns, pattern);
    }
    return patterns;
}

static void disown_false_fringes(omt_reading *reading)
{
    for (omt_reading_wave *wave = reading->waves; wave < reading->waves + reading->wave_count; wave++) {
        omt_contrast *c = &wave->contrast;
        if (omt_alignment_is_genuine(wave->reference->window, c, &wave->reference->contrast))
            continue;
        for (size_t i = 0; i < c->cells; i++)
            c->flags[i] |= c->flags[i] & OMT_FLAGS_NAN ? 0 : OMT_FLAG_NO_FRINGE;
    }
}

int omt_report_make(omt_result **out, omt_reading *reading, const omt_method *method, omt_error *error)
{
    const omt_baseline *baseline = reading->baseline;
    omt_result *result = *out = omt_result_create(&baseline->grid, baseline->pixel_size_um);
    if (!result)
        return OMT_FAIL_MEMORY(error);
    result->set = reading->set;
    result->tape = reading->tape;
    result->time_s = reading->time_s;
    omt_json_set_number(result->report, "window_px", baseline->window_px);
    json_object_set_new(result->report, "patterns", describe_patterns(reading));
    json_object_set(result->report, "reference", baseline->description);
    json_object_set(result->report, "settings", method->description);

    disown_false_fringes(reading);
    omt_fit_report fit;
    int err = estimate_maps(result, &fit, reading, method, error);
    if (!err &&
        (summarise(result, &fit, reading, method) || omt_quality_assess(result, &fit, reading, method)))
        err = OMT_FAIL_MEMORY(error);
    if (err)
        omt_result_destroy(out);
    return err;
}
