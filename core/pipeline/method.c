#include "method.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/number.h"
#include "io/tracer_file.h"

int omt_tracer_load(omt_tracer *tracer, const omt_tracer_settings *settings, omt_error *error)
{
    omt_columns columns = {0};
    double unit_s = NAN;
    int err = 0;
    if (settings->file[0] && settings->kernel == OMT_KERNEL_TABLE)
        err = omt_decay_file_read(&columns, settings->file, &unit_s, error);
    if (settings->file[0] && settings->kernel == OMT_KERNEL_CALIBRATED)
        err = omt_response_file_read(&columns, settings->file, error);
    if (!err)
        err = omt_tracer_init(tracer, settings, &(omt_points){columns.rows, columns.x, columns.y}, error);
    omt_columns_clear(&columns);
    return err;
}

int omt_tracer_load_memory(omt_memory *memory, const omt_tracer_settings *settings, omt_error *error)
{
    if (settings->kernel == OMT_KERNEL_CALIBRATED)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "a calibrated curve does not give the kernel that this needs; use another tracer.kernel");
    omt_tracer tracer;
    int err = omt_tracer_load(&tracer, settings, error);
    if (!err)
        *memory = tracer.memory;
    return err;
}

static int check_analysis(const omt_settings *settings, omt_error *error)
{
    const omt_analysis_settings *analysis = &settings->analysis;
    if (analysis->phase == OMT_PHASE_FLOW && settings->tracer.kernel == OMT_KERNEL_CALIBRATED)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a calibrated curve does not say how the fringe shifts, so it cannot give flow; use "
                        "another tracer.kernel, or analysis.phase = free");
    if (analysis->errors == OMT_ERRORS_MEASURED && analysis->combine_sets != OMT_COMBINE_ALL &&
        analysis->combine_sets < OMT_LEAST_SETS_TO_MEASURE)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "analysis.errors = measured needs repeated sets; set analysis.combine_sets to %d or more",
            OMT_LEAST_SETS_TO_MEASURE);
    return 0;
}

/* Reads name(x, y, width, height), and moves *text past it. */
static bool parse_region(const char **text, omt_region *region)
{
    int used = 0;
    if (sscanf(*text, "%31[A-Za-z0-9_-] (%n", region->name, &used) != 1 || !used)
        return false;
    *text += used;
    double *fields[] = {&region->x, &region->y, &region->width, &region->height};
    for (int i = 0; i < 4; i++) {
        size_t length = strcspn(*text, ",)");
        omt_error unused;
        if ((*text)[length] != (i < 3 ? ',' : ')') || omt_number_parse(*text, length, fields[i], &unused))
            return false;
        *text += length + 1;
    }
    return region->width > 0 && region->height > 0;
}

static int parse_regions(omt_method *method, omt_error *error)
{
    for (const char *text = method->settings.analysis.regions; *(text += strspn(text, " ,;"));) {
        if (method->region_count == OMT_MAX_REGIONS)
            return OMT_FAIL(error, OMT_ELIMIT, "analysis.regions holds at most %d regions", OMT_MAX_REGIONS);
        omt_region *region = &method->regions[method->region_count++];
        const char *start = text;
        if (!parse_region(&text, region))
            return OMT_FAIL(error, OMT_EINVAL,
                            "analysis.regions: at '%.40s', expected name(x, y, width, height) in pixels",
                            start);
        for (const omt_region *earlier = method->regions; earlier < region; earlier++)
            if (!strcmp(earlier->name, region->name))
                return OMT_FAIL(error, OMT_EINVAL, "analysis.regions names '%s' twice; rename one",
                                region->name);
    }
    return 0;
}

static void warn_of_assumptions(json_t *warnings, const omt_settings *settings)
{
    bool modelled = settings->analysis.errors == OMT_ERRORS_MODEL;
    if (modelled && isnan(settings->camera.gain_e_per_adu))
        omt_warn(warnings, "gain_unset",
                 "camera.gain_e_per_adu is not set, so the error maps assume 1 electron per count. Set it, "
                 "or use analysis.errors = measured.");
    if (settings->tracer.kernel == OMT_KERNEL_CALIBRATED)
        omt_warn(warnings, "calibrated",
                 "The error maps leave out the calibration's own error, which is common to all cells.%s",
                 modelled && !isnan(settings->tracer.density_per_um2)
                     ? " The tracers' noise is that of the nearest single exponential, and may be too small."
                     : "");
}

int omt_method_create(omt_method **out, const omt_settings *settings, omt_error *error)
{
    omt_method *method = *out = calloc(1, sizeof *method);
    if (!method)
        return OMT_FAIL_MEMORY(error);
    method->settings = *settings;
    method->created_s = omt_clock_wall_s();
    int err = omt_settings_check(settings, error);
    if (!err)
        err = check_analysis(settings, error);
    if (!err)
        err = parse_regions(method, error);
    if (!err)
        err = omt_tracer_load(&method->tracer, &settings->tracer, error);
    if (!err)
        err = omt_planes_load(method->planes, &method->settings, error);
    if (!err && !omt_kernels_init(&method->kernels, settings->analysis.instruction_set))
        err =
            OMT_FAIL(error, OMT_EINVAL, "this processor lacks that analysis.instruction_set; its best is %s",
                     method->kernels.name);
    if (err) {
        omt_method_destroy(out);
        return err;
    }
    method->best_omega = omt_curve_best_omega(&method->tracer.curve);
    method->description = omt_settings_describe(
        settings, (const char *[]){"camera", "background", "tracer", "pattern", "analysis", NULL});
    method->warnings = json_array();
    warn_of_assumptions(method->warnings, &method->settings);
    return 0;
}

void omt_method_destroy(omt_method **method)
{
    if (!*method)
        return;
    for (int which = 0; which < OMT_PLANES; which++)
        omt_plane_clear(&(*method)->planes[which]);
    json_decref((*method)->description);
    json_decref((*method)->warnings);
    free(*method);
    *method = NULL;
}
