/* omt calibrate decay: a measured decay to a kernel. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "calibrate.h"
#include "io/figure/notation.h"
#include "io/figure/plot.h"
#include "io/tracer_file.h"
#include "model/calibration/trace.h"

static const char KERNEL_FILE[] = "decay.csv", PLOT_FILE[] = "decay.png", SETTINGS_FILE[] = "decay.ini";
static const double NOTABLE_TAIL = 0.001, NOTABLE_ERROR = 0.02;

/* Leaves *value alone if the option was not given. */
static int read_signed(const omt_arguments *arguments, const char *name, double *value, omt_error *error)
{
    const char *text = omt_option_text(arguments, name);
    if (text && omt_number_parse(text, strlen(text), value, error))
        return OMT_FAIL(error, OMT_EUSAGE, "--%s needs a number with no unit, not '%.40s'", name, text);
    return 0;
}

static int analyse(omt_trace *trace, const omt_calibration *c, omt_error *error)
{
    const char *unit = omt_option_text(c->arguments, "unit");
    double unit_s = unit ? omt_time_unit_s(unit) : NAN, start = NAN, baseline = NAN;
    if (unit && isnan(unit_s))
        return OMT_FAIL(error, OMT_EUSAGE, "--unit needs s, ms, us, ns or ps, not '%.40s'", unit);
    if (read_signed(c->arguments, "start", &start, error) ||
        read_signed(c->arguments, "baseline", &baseline, error))
        return OMT_EUSAGE;
    omt_columns samples;
    int err = omt_decay_file_read(&samples, c->operands[0], &unit_s, error);
    if (!err && (err = omt_trace_analyse(trace, &(omt_points){samples.rows, samples.x, samples.y},
                                         start * unit_s, baseline, error)))
        omt_error_prefix(error, "%s", c->operands[0]);
    omt_columns_clear(&samples);
    return err;
}

static int save_plot(const omt_trace *trace, const char *path, omt_error *error)
{
    const omt_exponentials *sum = &trace->sum;
    double time_ms[OMT_MAX_BINS], signal[OMT_MAX_BINS], fitted[OMT_MAX_BINS], misfit[OMT_MAX_BINS];
    double clear[OMT_MAX_BINS], clear_fitted[OMT_MAX_BINS];
    int count = trace->bin_count;
    for (int i = 0; i < count; i++) {
        const omt_bin *bin = &trace->bins[i];
        time_ms[i] = 1e3 * bin->time;
        signal[i] = bin->value;
        fitted[i] = omt_exponentials_expect(sum, bin);
        misfit[i] = (signal[i] - fitted[i]) / bin->sigma;
        bool stands_out = fitted[i] - sum->baseline > 3 * bin->sigma;
        clear[i] = stands_out ? signal[i] - sum->baseline : NAN;
        clear_fitted[i] = stands_out ? fitted[i] - sum->baseline : NAN;
    }
    const omt_plot_series series[] = {{"measured", OMT_PLOT_POINTS, 1, count, time_ms, signal, NULL},
                                      {"fitted", OMT_PLOT_LINE, 2, count, time_ms, fitted, NULL},
                                      {NULL, OMT_PLOT_POINTS, 1, count, time_ms, clear, NULL},
                                      {NULL, OMT_PLOT_LINE, 2, count, time_ms, clear_fitted, NULL},
                                      {NULL, OMT_PLOT_POINTS, 1, count, time_ms, misfit, NULL}};
    omt_plot_axis time = {.label = "time after the excitation (ms)"};
    const omt_plot_panel panels[] = {
        {"Decay", .x = time, .y = {.label = "signal"}, 2, series},
        {"Where it stands out from the noise", .x = time, .y = {.label = "signal less baseline", true}, 2,
         series + 2},
        {"Misfit", .x = time, .y = {.label = "standard deviations"}, 1, series + 4}};
    char title[160];
    snprintf(title, sizeof title, "Mean lifetime %s ms",
             omt_notation_estimate(1e3 * sum->mean_lifetime, 1e3 * sum->mean_lifetime_sigma).text);
    return omt_plot_save(path, &(omt_plot_figure){title, 3, 3, panels}, error);
}

static void describe(omt_calibration *c, const omt_trace *trace)
{
    const omt_exponentials *sum = &trace->sum;
    omt_calibration_note(c, "mean_lifetime_s", sum->mean_lifetime);
    omt_calibration_note(c, "mean_lifetime_sigma_s", sum->mean_lifetime_sigma);
    omt_calibration_note(c, "start_s", trace->start_s);
    omt_calibration_note(c, "baseline", sum->baseline);
    omt_calibration_note(c, "tail_share", trace->tail_share);
    json_object_set_new(c->report, "exponentials", json_integer(sum->terms));
    if (trace->tail_share > NOTABLE_TAIL)
        omt_warn(c->warnings, "tail_extended",
                 "%.2g%% of the decay's area lies past the record, and is continued from the fit. A longer "
                 "record would measure it.",
                 100 * trace->tail_share);
    if (!trace->baseline_seen)
        omt_warn(c->warnings, "baseline_fitted",
                 "The baseline comes from the tail alone, so a part of the decay that is slower than the "
                 "record would be taken for it. Record before the excitation too, or give --baseline.");
    if (sum->mean_lifetime_sigma > NOTABLE_ERROR * sum->mean_lifetime)
        omt_warn(c->warnings, "imprecise",
                 "The mean lifetime is uncertain by %.2g%%, and so will D be. The error maps leave that out.",
                 100 * sum->mean_lifetime_sigma / sum->mean_lifetime);
}

static int calibrate_decay(omt_calibration *c, omt_error *error)
{
    omt_trace *trace = calloc(1, sizeof *trace);
    int err = trace ? analyse(trace, c, error) : OMT_FAIL_MEMORY(error);
    if (!err)
        err = omt_calibration_begin(c, (const char *[]){KERNEL_FILE, PLOT_FILE, SETTINGS_FILE, NULL}, error);
    if (!err)
        err = omt_decay_file_write(omt_folder_draft_path(c->folder, KERNEL_FILE),
                                   &(omt_columns){OMT_KERNEL_POINTS, trace->time_s, trace->kernel_per_s},
                                   error);
    if (!err)
        err = omt_calibration_set_tracer(c, "table", KERNEL_FILE, error);
    if (!err)
        err = save_plot(trace, omt_folder_draft_path(c->folder, PLOT_FILE), error);
    if (!err)
        describe(c, trace);
    free(trace);
    return err;
}

static void print_decay(const json_t *report)
{
    printf("mean lifetime  %s ms\n",
           omt_notation_estimate(1e3 * omt_json_get_number(report, "mean_lifetime_s"),
                                 1e3 * omt_json_get_number(report, "mean_lifetime_sigma_s"))
               .text);
    printf("excitation at  %.5g ms\n", 1e3 * omt_json_get_number(report, "start_s"));
    printf("baseline       %.5g\n", omt_json_get_number(report, "baseline"));
    printf("exponentials   %.0f\n", omt_json_get_number(report, "exponentials"));
}

const omt_calibration_kind OMT_CALIBRATE_DECAY = {
    .name = "decay",
    .usage = "FILE.csv",
    .fewest_operands = 1,
    .most_operands = 1,
    .options = {"unit", "start", "baseline", OMT_CALIBRATION_OPTION_NAMES},
    .run = calibrate_decay,
    .print = print_decay,
    .settings_file = SETTINGS_FILE};
