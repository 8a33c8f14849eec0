#include "metrics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"

/* A name that ends in _total is a counter's. The path leads to the value in the status. */
static const struct {
    const char *name, *path[4], *help;
} PLAIN[] = {
    {"uptime_seconds", {"uptime_s"}, "Time since the daemon started."},
    {"stalled_seconds", {"stalled_s"}, "How long work has waited without progress."},
    {"frames_received_total", {"frames", "received"}, "Messages that came as frames."},
    {"frames_processed_total", {"frames", "processed"}, "Frames that were put to use."},
    {"frames_rejected_total", {"frames", "rejected"}, "Malformed messages."},
    {"frames_missing_total", {"frames", "missing"}, "Frames that never came."},
    {"frames_pending", {"frames", "pending"}, "Frames still on their way through the engine."},
    {"results_total", {"results"}, "Results made."},
    {"maps_withheld_total", {"maps_withheld"}, "Results whose maps were not published."},
    {"result_age_seconds", {"latest", "age_s"}, "Time since the last result."},
    {"result_latency_seconds", {"latest", "latency_s"}, "From the last result's last frame to that result."},
    {"d_median_um2_per_second", {"latest", "summary", "D_median"}, "The last result's median D."},
    {"d_median_sigma_um2_per_second",
     {"latest", "summary", "D_median_sigma"},
     "That median's standard error."},
    {"omega", {"latest", "summary", "omega"}, "Omega of that median."},
    {"valid_cells_ratio", {"latest", "summary", "valid_share"}, "The last result's share of valid cells."},
    {"recording_active", {"recording", "active"}, "1 while a recording is under way."},
    {"recording_bytes", {"recording", "bytes"}, "The size of the latest recording."},
    {"recording_frames_lost", {"recording", "frames_lost"}, "Frames that the latest recording lacks."},
    {"recording_results_lost", {"recording", "results_lost"}, "Results that the latest recording lacks."},
};

static const json_t *follow(const json_t *value, const char *const *path)
{
    for (; *path; path++)
        value = json_object_get(value, *path);
    return value;
}

static void declare(FILE *out, const char *name, const char *help)
{
    fprintf(out, "# HELP omt_%s %s\n# TYPE omt_%s %s\n", name, help, name,
            strstr(name, "_total") ? "counter" : "gauge");
}

/* What is not known is left out. */
static void write_plain(FILE *out, const char *name, const char *help, double value)
{
    if (isnan(value))
        return;
    declare(out, name, help);
    fprintf(out, "omt_%s %.15g\n", name, value);
}

static double read_value(const json_t *value)
{
    if (json_is_boolean(value))
        return json_is_true(value);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

/* The labels' values are the program's own words, and need no escapes. */
static void write_labelled(FILE *out, json_t *status)
{
    const char *cause;
    json_t *item;
    size_t i;
    declare(out, "build_info", "The version, and the instruction set in use.");
    fprintf(out, "omt_build_info{version=\"" OMT_VERSION "\",instruction_set=\"%s\"} 1\n",
            omt_json_get_text(status, "instruction_set"));
    declare(out, "frames_dropped_total", "Frames that came to nothing.");
    json_object_foreach (json_object_get(status, "dropped"), cause, item)
        fprintf(out, "omt_frames_dropped_total{cause=\"%s\"} %.15g\n", cause, read_value(item));
    declare(out, "warning", "1 for each warning of the last result.");
    json_array_foreach (follow(status, (const char *[]){"latest", "warnings", NULL}), i, item)
        fprintf(out, "omt_warning{code=\"%s\"} 1\n", omt_json_get_text(item, "code"));
}

char *omt_metrics_write(json_t *status, int pages)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    for (size_t i = 0; i < sizeof PLAIN / sizeof *PLAIN; i++)
        write_plain(out, PLAIN[i].name, PLAIN[i].help, read_value(follow(status, PLAIN[i].path)));
    double created_s = read_value(follow(status, (const char *[]){"latest", "reference", "created_s", NULL}));
    write_plain(out, "reference_age_seconds", "The age of the last result's reference.",
                omt_clock_wall_s() - created_s);
    write_plain(out, "dashboard_pages", "Open dashboards.", pages);
    write_labelled(out, status);
    if (!fclose(out))
        return text;
    free(text);
    return NULL;
}
