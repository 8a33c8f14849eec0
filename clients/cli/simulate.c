/* omt simulate: a recording with a known answer. */
#include <math.h>

#include "base/layout.h"
#include "command.h"
#include "io/folder.h"
#include "io/ome.h"
#include "io/settings_file.h"
#include "pipeline/method.h"
#include "sim/camera.h"
#include "terminal.h"

static const char *const FILES[] = {"sample.tif", "reference.tif", "truth.ome.tif", "settings.ini", NULL};
static const char *const SECTIONS[] = {"camera",   "background", "tracer", "pattern",
                                       "analysis", "simulate",   NULL};

typedef struct {
    omt_settings settings;
    omt_camera *camera;
    omt_folder *folder;
} job;

static int write_stack(const job *j, omt_role role, int sets, omt_error *error)
{
    const omt_settings *s = &j->settings;
    bool sample = role == OMT_ROLE_SAMPLE;
    omt_progress progress = {.what = sample ? "frames" : "reference frames",
                             .total = (int64_t)sets * omt_layout_set_size(&s->pattern)};
    omt_ome_format format = {s->simulate.width_px,
                             s->simulate.height_px,
                             OMT_UINT16,
                             s->camera.pixel_size_um,
                             1 / s->simulate.rate_fps,
                             1,
                             &(omt_ome_channel){omt_role_name(role), NULL},
                             progress.total};
    omt_ome *file = NULL;
    int err = omt_ome_open(&file, omt_folder_draft_path(j->folder, FILES[!sample]), &format, error);
    for (int64_t number = 0; !err && number < progress.total; number++) {
        if (sample && s->simulate.lose_every && (number + 1) % s->simulate.lose_every == 0)
            continue;
        omt_frame frame = {0};
        err = omt_progress_update(&progress, number, error);
        if (!err)
            err = omt_camera_expose(j->camera, role, number, &frame, error);
        if (!err)
            err = omt_ome_add(file, &frame.image, error);
        omt_frame_release(&frame);
    }
    omt_progress_end(&progress);
    if (!err)
        err = omt_ome_finish(file, error);
    omt_ome_destroy(&file);
    return err;
}

static int write_truth(const job *j, int sets, omt_error *error)
{
    const omt_settings *s = &j->settings;
    omt_grid grid = omt_grid_cover(s->simulate.width_px, s->simulate.height_px, s->analysis.step_px);
    omt_ome *file = NULL;
    int err = 0;
    for (int set = 0; !err && set < sets; set++) {
        omt_result *truth = omt_result_create(&grid, s->camera.pixel_size_um);
        if (truth)
            truth->set = set;
        err = truth ? omt_camera_add_truth(j->camera, truth, "", error) : OMT_FAIL_MEMORY(error);
        if (!err && !file)
            err = omt_ome_open_for_result(&file, omt_folder_draft_path(j->folder, FILES[2]), truth, sets,
                                          error);
        if (!err)
            err = omt_ome_add_result(file, truth, error);
        omt_result_destroy(&truth);
    }
    if (!err)
        err = omt_ome_finish(file, error);
    omt_ome_destroy(&file);
    return err;
}

static bool is_interrupted(void *unused)
{
    (void)unused;
    omt_error error;
    return omt_interrupt_check(&error) != 0;
}

/* The settings file fixes the grid, so that the true maps and a reconstruction share it. */
static int prepare(job *j, const char *scene, omt_error *error)
{
    omt_settings *s = &j->settings;
    omt_memory memory;
    if (omt_camera_complete_settings(s, scene, error) || omt_settings_check(s, error) ||
        omt_tracer_load_memory(&memory, &s->tracer, error))
        return OMT_EINVAL;
    double longest_um = 0;
    for (int i = 0; i < s->pattern.period_um.count; i++)
        longest_um = fmax(longest_um, s->pattern.period_um.values[i]);
    omt_analysis_complete(&s->analysis, longest_um / s->camera.pixel_size_um);
    s->pattern.first_frame = 0;
    int err = omt_camera_create(&j->camera, s, &memory, scene, error);
    if (!err)
        omt_camera_set_stop(j->camera, (omt_stop){is_interrupted, NULL});
    return err;
}

static int simulate(const omt_arguments *arguments, omt_error *error)
{
    job j = {.settings = arguments->settings};
    const char *path;
    int sets = 1, reference_sets = 1;
    if (omt_option_require(arguments, "output", &path, error) ||
        omt_option_count(arguments, "sets", &sets, error) ||
        omt_option_count(arguments, "reference-sets", &reference_sets, error))
        return OMT_EUSAGE;
    int err = prepare(&j, arguments->operands[0], error);
    if (!err)
        err = omt_folder_begin(&j.folder, path, FILES, omt_option_text(arguments, "force"), error);
    if (!err)
        err = write_stack(&j, OMT_ROLE_REFERENCE, reference_sets, error);
    if (!err)
        err = write_stack(&j, OMT_ROLE_SAMPLE, sets, error);
    if (!err)
        err = write_truth(&j, sets, error);
    if (!err)
        err = omt_settings_write(&j.settings, SECTIONS, omt_folder_draft_path(j.folder, FILES[3]), error);
    if (!err)
        err = omt_folder_commit(j.folder, error);
    if (!err)
        omt_print_note("sample.tif, reference.tif, truth.ome.tif and settings.ini are in", path);
    omt_folder_destroy(&j.folder);
    omt_camera_destroy(&j.camera);
    return err;
}

const omt_subcommand OMT_SIMULATE = {
    .name = "simulate",
    .usage = "SCENE --output DIR",
    .summary = "Write simulated stacks, their true maps and a matching settings file",
    .details = "SCENE is uniform, gradient, tensor or cell. The [simulate] settings shape it; for example,\n"
               "--set simulate.engine=particles follows single tracers.",
    .fewest_operands = 1,
    .most_operands = 1,
    .options = {{"output", "DIR", "where to write the files"},
                {"sets", "N", "how many sample sets (default 1)"},
                {"reference-sets", "N", "how many reference sets (default 1)"},
                OMT_OPTION_FORCE},
    .run = simulate};
