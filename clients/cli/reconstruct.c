/* omt reconstruct: recordings to a folder of results. */
#include <limits.h>
#include <stdlib.h>

#include "base/layout.h"
#include "command.h"
#include "io/output.h"
#include "pipeline/offline.h"
#include "terminal.h"

enum { MOST_PRINTED = 20 };

typedef struct {
    const char **reference_paths, *folder;
    int reference_count;
    omt_stack *sample, *reference;
    omt_output *output;
    omt_offline *offline;
    json_t *first_results; /* printed only once the output is whole */
    int64_t results;
} job;

static int take_result(void *user, const omt_result *result, omt_error *error)
{
    job *j = user;
    if (j->results++ < MOST_PRINTED)
        json_array_append_new(j->first_results, omt_result_describe(result));
    return omt_output_add(j->output, result, error);
}

static int open_inputs(job *j, const omt_arguments *arguments, omt_error *error)
{
    const char *last;
    omt_stack_choice choice;
    if (omt_option_require(arguments, "reference", &last, error) ||
        omt_option_require(arguments, "output", &j->folder, error) ||
        omt_option_choice(arguments, &choice, error))
        return OMT_EUSAGE;
    if (!(j->reference_paths = omt_option_list(arguments, "reference", &j->reference_count)))
        return OMT_FAIL_MEMORY(error);
    int err = omt_stack_open(&j->sample, arguments->operands, arguments->operand_count, &choice, error);
    if (err)
        return err;
    /* A reference is often taken on its own, without the sample's other channels, planes or positions. */
    omt_error unused;
    if (!omt_stack_open(&j->reference, j->reference_paths, j->reference_count, &(omt_stack_choice){0},
                        &unused) &&
        (!choice.z || omt_stack_get_info(j->reference)->planes != omt_stack_get_info(j->sample)->planes))
        return 0;
    omt_stack_close(&j->reference);
    return omt_stack_open(&j->reference, j->reference_paths, j->reference_count, &choice, error);
}

static json_t *describe_paths(const char *const *paths, int count)
{
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, omt_json_text(paths[i]));
    return list;
}

static int finish(job *j, const omt_arguments *arguments, omt_error *error)
{
    json_t *status = omt_offline_status(j->offline), *warnings = omt_offline_warnings(j->offline);
    double refused = omt_json_get_number(json_object_get(status, "dropped"), "set_refused") /
                     omt_layout_set_size(&arguments->settings.pattern);
    if (refused > 1)
        omt_warn(warnings, "sets_refused", "In all, %.0f sets were refused, and are left out.", refused);
    json_t *extra = json_pack("{s:{s:o, s:o}, s:O, s:O}", "inputs", "sample",
                              describe_paths(arguments->operands, arguments->operand_count), "reference",
                              describe_paths(j->reference_paths, j->reference_count), "frames",
                              json_object_get(status, "frames"), "warnings", warnings);
    int err = omt_output_finish(j->output, extra, error);
    json_decref(extra);
    json_decref(status);
    if (err)
        return err;
    for (size_t i = 0; i < json_array_size(j->first_results); i++)
        omt_print_summary(json_array_get(j->first_results, i));
    if (j->results > MOST_PRINTED)
        printf("... and %lld more in summary.csv\n", (long long)j->results - MOST_PRINTED);
    omt_print_warnings(warnings);
    omt_print_note("results are in", j->folder);
    return 0;
}

static int reconstruct(const omt_arguments *arguments, omt_error *error)
{
    const omt_settings *settings = &arguments->settings;
    job j = {.first_results = json_array()};
    int err = open_inputs(&j, arguments, error);
    if (!err)
        err = omt_offline_create(&j.offline, settings, take_result, &j, error);
    if (!err) {
        int64_t sets = omt_stack_get_info(j.sample)->frames / omt_layout_set_size(&settings->pattern);
        int combined = settings->analysis.combine_sets;
        err = omt_output_open(&j.output, j.folder, omt_option_text(arguments, "force"),
                              combined == OMT_COMBINE_ALL ? 1 : sets / combined + 1, error);
    }
    if (!err)
        err = omt_offline_play(j.offline, j.reference, OMT_ROLE_REFERENCE,
                               omt_progress_follow(&(omt_progress){0}), error);
    if (!err)
        err = omt_offline_play(j.offline, j.sample, OMT_ROLE_SAMPLE, omt_progress_follow(&(omt_progress){0}),
                               error);
    if (!err)
        err = finish(&j, arguments, error);
    omt_offline_destroy(&j.offline);
    omt_output_destroy(&j.output);
    omt_stack_close(&j.reference);
    omt_stack_close(&j.sample);
    json_decref(j.first_results);
    free(j.reference_paths);
    return err;
}

const omt_subcommand OMT_RECONSTRUCT = {
    .name = "reconstruct",
    .usage = "SAMPLE... --reference FILE --output DIR",
    .summary = "Turn recorded TIFF stacks into maps, with no daemon",
    .details =
        "The samples, files or folders, are read as one recording. DIR receives maps.ome.tif, summary.json,\n"
        "summary.csv and preview.png. To get one result from all the sets, add --set "
        "analysis.combine_sets=all.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {{"reference", "FILE", "the zero-diffusion recording; repeat it for a split one"},
                {"output", "DIR", "where to write the results"},
                OMT_OPTION_FORCE,
                OMT_OPTIONS_STACK},
    .run = reconstruct};
