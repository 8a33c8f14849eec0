/* omt calibrate response: recordings of samples with known D to the curve of Eq. 14. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../terminal.h"
#include "base/flags.h"
#include "base/number.h"
#include "calibrate.h"
#include "invert/statistics.h"
#include "io/figure/plot.h"
#include "io/tracer_file.h"
#include "model/calibration/pooling.h"
#include "pipeline/offline.h"

enum { MOST_POINTS = 1024, CURVE_POINTS = 200 };
static const char CURVE_FILE[] = "response.csv", PLOT_FILE[] = "response.png",
                  SETTINGS_FILE[] = "response.ini";
/* These warnings speak of D, which means nothing before the calibration. */
static const char MEANINGLESS[] = " period_advice unsettled misfit no_tensor directions_differ ";
static const double MOST_FAINT = 0.05, NOTABLE_GAP = 4.5, LEAST_SIGMA = 1e-6;

/* Points as plots and files take them. */
typedef struct {
    double rate_per_s[MOST_POINTS], response[MOST_POINTS], sigma[MOST_POINTS];
} columns;

typedef struct {
    omt_calibration *calibration;
    omt_stack_choice choice;
    omt_offline *offline;
    const char *operand; /* the sample in hand */
    double diffusion_um2_per_s;
    bool repeated; /* it had several sets */
    int count, pooled_count;
    omt_response_point measured[MOST_POINTS], pooled[MOST_POINTS];
    columns measured_columns, pooled_columns;
} job;

/* R does not depend on the kernel, so any will do. */
static omt_settings measuring_settings(const omt_settings *given)
{
    omt_settings settings = *given, blank;
    omt_settings_init(&blank);
    settings.tracer = blank.tracer;
    settings.tracer.tau_s = (omt_list){1, {1e-3}};
    settings.analysis.combine_sets = OMT_COMBINE_ALL;
    settings.analysis.models = OMT_MODELS_OFF;
    settings.analysis.regions[0] = 0;
    if (settings.analysis.phase == OMT_PHASE_FLOW)
        settings.analysis.phase = OMT_PHASE_FREE;
    return settings;
}

/* Leaving out cells whose fringe is lost would bias R upwards. */
static int check_fringe(const omt_result *result, omt_error *error)
{
    const float *flags = omt_result_find(result, "flags")->values;
    double valid = 0, faint = 0;
    for (size_t i = 0; i < omt_grid_cells(&result->grid); i++) {
        valid += !((int)flags[i] & OMT_FLAGS_INVALID);
        faint += ((int)flags[i] & (OMT_FLAG_NO_FRINGE | OMT_FLAG_WEAK)) != 0;
    }
    if (faint > MOST_FAINT * valid)
        return OMT_FAIL(error, OMT_EINVAL,
                        "its stripes are too faint to calibrate with; widen analysis.window_px, record more "
                        "sets, or leave it out");
    if (valid == 0)
        return OMT_FAIL(error, OMT_EINVAL, "no cell of it can be measured; 'omt reconstruct' shows why");
    return 0;
}

static int take_result(void *user, const omt_result *result, omt_error *error)
{
    job *j = user;
    const json_t *patterns = json_object_get(result->report, "patterns");
    double shared =
        omt_json_get_number(json_object_get(result->report, "summary"), "variance_share_reference");
    omt_area area = omt_area_whole(result, omt_json_get_number(result->report, "window_px"));
    j->repeated = omt_json_get_number(json_object_get(result->report, "summary"), "sets_combined") > 1;
    int err = check_fringe(result, error);
    for (size_t k = 0; !err && k < json_array_size(patterns); k++) {
        char name[32];
        snprintf(name, sizeof name, "R_%zu", k);
        omt_statistics r;
        if (j->count == MOST_POINTS)
            return OMT_FAIL(error, OMT_ELIMIT, "a curve is made of at most %d measurements", MOST_POINTS);
        if (omt_statistics_of_map(&r, &area, name))
            return OMT_FAIL_MEMORY(error);
        double q = 2 * M_PI / omt_json_get_number(json_array_get(patterns, k), "period_um");
        double sigma = fmax(r.median_sigma, LEAST_SIGMA);
        j->measured[j->count++] = (omt_response_point){j->diffusion_um2_per_s * q * q, r.median, sigma,
                                                       sigma * sqrt(shared), j->operand};
    }
    return err;
}

static int parse_operand(const char *operand, char path[PATH_MAX], double *diffusion, omt_error *error)
{
    const char *equals = strrchr(operand, '=');
    if (!equals || equals - operand >= PATH_MAX ||
        omt_number_parse(equals + 1, strlen(equals + 1), diffusion, error) || *diffusion < 0 ||
        *diffusion > 1e12)
        return OMT_FAIL(error, OMT_EUSAGE,
                        "'%.200s' is not FILE=D; write it like water.tif=21.5, with D in um^2/s", operand);
    snprintf(path, PATH_MAX, "%.*s", (int)(equals - operand), operand);
    return 0;
}

static int play(const job *j, omt_stack *stack, omt_role role, omt_error *error)
{
    return omt_offline_play(j->offline, stack, role, omt_progress_follow(&(omt_progress){0}), error);
}

static int start_engine(job *j, const omt_stack *first_sample, omt_error *error)
{
    const omt_arguments *arguments = j->calibration->arguments;
    omt_settings settings = measuring_settings(&arguments->settings);
    omt_stack *reference = NULL;
    int count;
    const char **paths = omt_option_list(arguments, "reference", &count);
    int err = paths ? omt_stack_open_reference(&reference, paths, count, &j->choice, first_sample, error)
                    : OMT_FAIL_MEMORY(error);
    if (!err)
        err = omt_offline_create(&j->offline, &settings, take_result, j, error);
    if (!err)
        err = play(j, reference, OMT_ROLE_REFERENCE, error);
    omt_stack_close(&reference);
    free(paths);
    return err;
}

/* A lone set's scatter means nothing: it is compared with the sample before, which has another D. */
static void pass_on_warnings(const job *j)
{
    json_t *warnings = omt_offline_warnings(j->offline);
    for (size_t i = 0; i < json_array_size(warnings); i++) {
        const char *code = omt_json_get_text(json_array_get(warnings, i), "code");
        char word[80];
        snprintf(word, sizeof word, " %s ", code);
        if (!strstr(MEANINGLESS, word) && (j->repeated || strcmp(code, "scatter") != 0))
            omt_warn(j->calibration->warnings, code, "%.300s: %s", j->operand,
                     omt_json_get_text(json_array_get(warnings, i), "message"));
    }
    json_array_clear(warnings);
}

static int measure(job *j, const char *operand, omt_error *error)
{
    char path[PATH_MAX];
    omt_stack *sample = NULL;
    j->operand = operand;
    int err = parse_operand(operand, path, &j->diffusion_um2_per_s, error);
    if (!err)
        err = omt_stack_open(&sample, &(const char *){path}, 1, &j->choice, error);
    if (!err && !j->offline)
        err = start_engine(j, sample, error);
    if (!err && (err = play(j, sample, OMT_ROLE_SAMPLE, error)))
        omt_error_prefix(error, "%s", path);
    if (!err)
        pass_on_warnings(j);
    omt_stack_close(&sample);
    return err;
}

static void spread_out(const omt_response_point *points, int count, columns *out)
{
    for (int i = 0; i < count; i++) {
        out->rate_per_s[i] = points[i].rate_per_s;
        out->response[i] = points[i].response;
        out->sigma[i] = points[i].sigma;
    }
}

static int save_plot(const job *j, const char *path, omt_error *error)
{
    const columns *pooled = &j->pooled_columns, *measured = &j->measured_columns;
    omt_curve curve;
    int err = omt_curve_from_points(&curve, pooled->rate_per_s, pooled->response, j->pooled_count, error);
    if (err)
        return err;
    double rate[CURVE_POINTS], response[CURVE_POINTS];
    double low = pooled->rate_per_s[0], high = pooled->rate_per_s[j->pooled_count - 1];
    for (int i = 0; i < CURVE_POINTS; i++) {
        double along = i / (CURVE_POINTS - 1.0);
        rate[i] = low > 0 ? low * pow(high / low, along) : high * along * along;
        float omega = rate[i] * curve.tau_s, value, slope;
        omt_curve_evaluate(&curve, &omega, 1, &value, &slope);
        response[i] = value;
    }
    const omt_plot_series series[] = {
        {"calibrated curve", OMT_PLOT_LINE, 2, CURVE_POINTS, rate, response, NULL},
        {"each sample and wavevector", OMT_PLOT_POINTS, 1, j->count, measured->rate_per_s, measured->response,
         measured->sigma}};
    omt_plot_panel panel = {.x = {.label = "D q² (1/s)", low > 0}, .y = {.label = "R"}, 2, series};
    return omt_plot_save(path, &(omt_plot_figure){"The tracer's response", 1, 1, &panel}, error);
}

/* No ratio of rates spans the gap after an immobile sample, so that one is judged by R. */
static bool is_gap(const omt_response_point *slower, const omt_response_point *faster)
{
    return slower->rate_per_s > 0 ? faster->rate_per_s > NOTABLE_GAP * slower->rate_per_s
                                  : faster->response < 0.75;
}

static void describe(const job *j)
{
    json_t *points = json_array();
    for (const omt_response_point *p = j->pooled; p < j->pooled + j->pooled_count; p++) {
        json_array_append_new(points, json_pack("{s:f, s:f, s:f}", "Dq2_per_s", p->rate_per_s, "R",
                                                p->response, "R_sigma", p->sigma));
        if (p > j->pooled && is_gap(p - 1, p))
            omt_warn(j->calibration->warnings, "gap",
                     "Nothing was measured between D q^2 = %.4g and %.4g /s, so D may be several percent off "
                     "there. Add a sample in between.",
                     p[-1].rate_per_s, p->rate_per_s);
    }
    json_object_set_new(j->calibration->report, "points", points);
    json_object_set_new(j->calibration->report, "measurements", json_integer(j->count));
}

static int save(job *j, omt_error *error)
{
    omt_calibration *c = j->calibration;
    columns *pooled = &j->pooled_columns;
    if ((j->pooled_count = omt_response_pool(j->measured, j->count, j->pooled, error)) < 0)
        return j->pooled_count;
    spread_out(j->pooled, j->pooled_count, pooled);
    spread_out(j->measured, j->count, &j->measured_columns);
    describe(j);
    int err = save_plot(j, omt_folder_draft_path(c->folder, PLOT_FILE), error);
    if (!err)
        err = omt_response_file_write(omt_folder_draft_path(c->folder, CURVE_FILE),
                                      &(omt_columns){j->pooled_count, pooled->rate_per_s, pooled->response},
                                      pooled->sigma, error);
    return err ? err : omt_calibration_set_tracer(c, "calibrated", CURVE_FILE, error);
}

static int calibrate_response(omt_calibration *c, omt_error *error)
{
    job *j = calloc(1, sizeof *j);
    if (!j)
        return OMT_FAIL_MEMORY(error);
    j->calibration = c;
    char path[PATH_MAX];
    int err = omt_option_require(c->arguments, "reference", NULL, error);
    if (!err)
        err = omt_option_choice(c->arguments, &j->choice, error);
    for (int i = 0; !err && i < c->operand_count; i++)
        err = parse_operand(c->operands[i], path, &j->diffusion_um2_per_s, error);
    if (!err)
        err = omt_calibration_begin(c, (const char *[]){CURVE_FILE, PLOT_FILE, SETTINGS_FILE, NULL}, error);
    for (int i = 0; !err && i < c->operand_count; i++)
        err = measure(j, c->operands[i], error);
    omt_offline_destroy(&j->offline);
    if (!err)
        err = save(j, error);
    free(j);
    return err;
}

static void print_response(const json_t *report)
{
    const json_t *points = json_object_get(report, "points");
    puts("D q² (1/s)       R    error");
    for (size_t i = 0; i < json_array_size(points); i++) {
        const json_t *p = json_array_get(points, i);
        printf("%10.5g  %6.4f  %7.5f\n", omt_json_get_number(p, "Dq2_per_s"), omt_json_get_number(p, "R"),
               omt_json_get_number(p, "R_sigma"));
    }
}

const omt_calibration_kind OMT_CALIBRATE_RESPONSE = {
    .name = "response",
    .usage = "FILE=D... --reference FILE",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {"reference", OMT_STACK_OPTION_NAMES, OMT_CALIBRATION_OPTION_NAMES},
    .run = calibrate_response,
    .print = print_response,
    .settings_file = SETTINGS_FILE};
