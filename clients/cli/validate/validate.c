/* omt validate: the paper's results, from simulated tracers through the engine. */
#include "validate.h"

#include <string.h>

#include "../terminal.h"
#include "io/folder.h"

enum { FIGURE_COUNT = 6, SEEDS_PER_FIGURE = 100 };
/* A quick run has too few tracers for the fixed tolerances, so nearly all of its checks rest on their
 * standard errors. At three, one of them would fail by chance in every few runs. */
static const double FULL_SIGMAS = 3, QUICK_SIGMAS = 4.5;
static const char DEFAULT_FOLDER[] = "omt-validation", TABLE_FILE[] = "validation.csv";

static const struct {
    const char *name, *file;
    int (*make)(omt_validation *validation, const char *path, omt_error *error);
} FIGURES[FIGURE_COUNT] = {{"response", "response.png", omt_validate_response},
                           {"gradient", "gradient.png", omt_validate_gradient},
                           {"tensor", "tensor.png", omt_validate_tensor},
                           {"precision", "precision.png", omt_validate_precision},
                           {"smoothing", "smoothing.png", omt_validate_smoothing},
                           {"transport", "transport.png", omt_validate_transport}};

static bool is_wanted(const omt_arguments *arguments, int figure)
{
    const char *only = omt_option_text(arguments, "only");
    return !only || !strcmp(only, FIGURES[figure].name);
}

static int begin_folder(omt_folder **folder, const omt_arguments *arguments, const char *path,
                        omt_error *error)
{
    const char *files[FIGURE_COUNT + 2] = {TABLE_FILE};
    int count = 1;
    for (int i = 0; i < FIGURE_COUNT; i++)
        if (is_wanted(arguments, i))
            files[count++] = FIGURES[i].file;
    if (count == 1)
        return OMT_FAIL(error, OMT_EUSAGE,
                        "there is no figure '%.40s'; choose response, gradient, tensor, precision, smoothing "
                        "or transport",
                        omt_option_text(arguments, "only"));
    return omt_folder_begin(folder, path, files, omt_option_text(arguments, "force"), error);
}

static int make_figures(omt_validation *v, const omt_folder *folder, omt_error *error)
{
    for (int i = 0; i < FIGURE_COUNT; i++) {
        if (!is_wanted(v->arguments, i))
            continue;
        omt_print_note("working on", FIGURES[i].name);
        v->next_seed = ((int64_t)v->arguments->settings.simulate.seed * FIGURE_COUNT + i) * SEEDS_PER_FIGURE;
        v->table.figure = FIGURES[i].name;
        int err = FIGURES[i].make(v, omt_folder_draft_path(folder, FIGURES[i].file), error);
        if (err) {
            omt_error_prefix(error, "%s", FIGURES[i].name);
            return err;
        }
    }
    return 0;
}

static int validate(const omt_arguments *arguments, omt_error *error)
{
    const char *given = omt_option_text(arguments, "output"), *path = given ? given : DEFAULT_FOLDER;
    omt_validation v = {.arguments = arguments, .quick = omt_option_text(arguments, "quick")};
    v.table.sigmas = v.quick ? QUICK_SIGMAS : FULL_SIGMAS;
    omt_folder *folder = NULL;
    int err = begin_folder(&folder, arguments, path, error);
    if (!err)
        err = make_figures(&v, folder, error);
    if (!err)
        err = omt_table_write(&v.table, omt_folder_draft_path(folder, TABLE_FILE), error);
    if (!err)
        err = omt_folder_commit(folder, error);
    omt_folder_destroy(&folder);
    if (err)
        return err;
    int misses = omt_table_print(&v.table);
    omt_print_note("the plots and the table are in", path);
    if (!misses)
        return 0;
    return OMT_FAIL(error, OMT_EINVAL, "%d of the checks missed; %s", misses,
                    omt_option_text(arguments, "analyse-with")
                        ? "leave out --analyse-with to check the engine itself"
                        : "try another simulate.seed, and do not trust this build's maps if the miss stays");
}

const omt_subcommand OMT_VALIDATE = {
    .name = "validate",
    .usage = "[--output DIR] [--quick]",
    .summary = "Reproduce the paper's results from simulated tracers, and check them",
    .details =
        "It writes plots and a table, and exits with 1 if a check misses. A full run takes some minutes.\n"
        "Of the settings it uses only simulate.seed, analysis.threads and analysis.instruction_set.\n"
        "To see the checks fail, mislead the analysis: --analyse-with tracer.tau_s=0.0012.",
    .options = {{"output", "DIR", "where to write the files (default omt-validation)"},
                {"quick", NULL, "use fewer tracers, and wider tolerances"},
                {"only", "NAME", "response, gradient, tensor, precision, smoothing or transport"},
                {"analyse-with", "section.key=value",
                 "change a setting for the analysis, not the simulation"},
                OMT_OPTION_FORCE},
    .run = validate};
