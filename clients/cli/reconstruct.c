/* omt reconstruct: recordings to a folder of results. */
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#include "command.h"
#include "io/tape/reader.h"
#include "pipeline/job.h"
#include "terminal.h"

enum { MOST_PRINTED = 20 };

typedef struct {
    json_t *first; /* printed only once the output is whole */
    int64_t count;
} results;

static int note_result(void *user, const omt_result *result, omt_error *error)
{
    (void)error;
    results *r = user;
    if (r->count++ < MOST_PRINTED)
        json_array_append_new(r->first, omt_result_describe(result));
    return 0;
}

static void print_outcome(const results *r, const json_t *account, const char *folder)
{
    for (size_t i = 0; i < json_array_size(r->first); i++)
        omt_print_summary(json_array_get(r->first, i));
    if (r->count > MOST_PRINTED)
        printf("... and %lld more in summary.csv\n", (long long)r->count - MOST_PRINTED);
    omt_print_warnings(json_object_get(account, "warnings"));
    omt_print_note("results are in", folder);
}

/* The pixels are mapped, so a file that shrinks raises SIGBUS on whichever thread reads them. As
 * after SIGKILL, the drafts stay hidden until the next run clears them. */
static void on_file_cut_short(int number)
{
    (void)number;
    static const char TEXT[] =
        "omt: error: an input file was cut short while it was read; wait until it is complete\n";
    (void)!write(STDERR_FILENO, TEXT, sizeof TEXT - 1);
    _exit(1);
}

static int reconstruct(const omt_arguments *arguments, omt_error *error)
{
    results r = {0};
    omt_job job = {.samples = arguments->operands,
                   .sample_count = arguments->operand_count,
                   .sources = &arguments->sources,
                   .force = omt_option_text(arguments, "force"),
                   .may_map = true,
                   .take = note_result,
                   .user = &r,
                   .follower = omt_progress_follow(&(omt_progress){0})};
    if ((!omt_tape_is_at(job.samples, job.sample_count) &&
         omt_option_require(arguments, "reference", NULL, error)) ||
        omt_option_require(arguments, "output", &job.folder, error) ||
        omt_option_choice(arguments, &job.choice, error))
        return OMT_EUSAGE;
    const char **references = omt_option_list(arguments, "reference", &job.reference_count);
    job.references = references;
    r.first = json_array();
    signal(SIGBUS, on_file_cut_short);
    json_t *account = NULL;
    int err = references ? omt_job_run(&job, &account, error) : OMT_FAIL_MEMORY(error);
    if (!err)
        print_outcome(&r, account, job.folder);
    json_decref(account);
    json_decref(r.first);
    free(references);
    return err;
}

const omt_subcommand OMT_RECONSTRUCT = {
    .name = "reconstruct",
    .usage = "SAMPLE... --reference FILE --output DIR",
    .summary = "Turn recorded TIFF stacks into maps, with no daemon",
    .details =
        "The samples, files or folders, are read as one recording. DIR receives maps.ome.tif, summary.json,\n"
        "summary.csv and preview.png. To get one result from all the sets, add --set "
        "analysis.combine_sets=all.\n"
        "A folder from 'omt record' brings its own reference and settings.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {{"reference", "FILE", "the zero-diffusion recording; repeat it for a split one"},
                {"output", "DIR", "where to write the results"},
                OMT_OPTION_FORCE,
                OMT_OPTIONS_STACK},
    .run = reconstruct};
