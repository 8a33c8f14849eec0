/* omt simulate: a recording with a known answer. */
#include <math.h>

#include "base/layout.h"
#include "command.h"
#include "io/folder.h"
#include "io/settings_file.h"
#include "io/tiff/ome_writer.h"
#include "pipeline/method.h"
#include "sim/camera.h"
#include "terminal.h"

static const char TRUTH_FILE[] = "truth.ome.tif", SETTINGS_FILE[] = "settings.ini";

enum { REFERENCE, SAMPLE, DARK, FLAT, STACKS };

static const struct {
    const char *name, *file, *option, *progress;
    omt_role role;
} STACK[STACKS] = {
    [REFERENCE] = {"reference", "reference.tif", "reference-sets", "reference frames", OMT_ROLE_REFERENCE},
    [SAMPLE] = {"sample", "sample.tif", "sets", "frames", OMT_ROLE_SAMPLE},
    [DARK] = {"dark", "dark.tif", "dark-frames", "dark frames", OMT_ROLE_DARK},
    [FLAT] = {"flat", "flat.tif", "flat-frames", "flat frames", OMT_ROLE_DARK},
};

typedef struct {
    omt_settings settings;
    int counts[STACKS]; /* sets of the reference and the sample; frames of the others */
    omt_camera *camera;
    omt_folder *folder;
} job;

static int write_stack(const job *j, int stack, omt_error *error)
{
    const omt_settings *s = &j->settings;
    omt_role role = STACK[stack].role;
    int set_size = role == OMT_ROLE_DARK ? 1 : omt_layout_set_size(&s->pattern);
    omt_progress progress = {.what = STACK[stack].progress, .total = (int64_t)j->counts[stack] * set_size};
    omt_image image = omt_camera_format(j->camera, role);
    omt_ome_format format = {image.width,
                             image.height,
                             image.type,
                             s->camera.pixel_size_um,
                             1 / s->simulate.rate_fps,
                             1,
                             &(omt_ome_channel){STACK[stack].name, NULL},
                             progress.total};
    omt_ome_writer *file = NULL;
    int err = omt_ome_writer_open(&file, omt_folder_draft_path(j->folder, STACK[stack].file), &format, error);
    for (int64_t number = 0; !err && number < progress.total; number++) {
        if (omt_camera_loses(j->camera, role, number))
            continue;
        omt_frame frame = {0};
        err = omt_progress_update(&progress, number, error);
        if (!err)
            err = stack == FLAT ? omt_camera_expose_flat(j->camera, number, &frame, error)
                                : omt_camera_expose(j->camera, role, number, &frame, error);
        if (!err)
            err = omt_ome_writer_add(file, &frame.image, error);
        omt_frame_release(&frame);
    }
    omt_progress_end(&progress);
    if (!err)
        err = omt_ome_writer_finish(file, error);
    omt_ome_writer_destroy(&file);
    return err;
}

static int write_truth(const job *j, int sets, omt_error *error)
{
    const omt_settings *s = &j->settings;
    omt_grid grid = omt_grid_cover(s->simulate.width_px, s->simulate.height_px, s->analysis.step_px);
    omt_ome_writer *file = NULL;
    int err = 0;
    for (int set = 0; !err && set < sets; set++) {
        omt_result *truth = omt_result_create(&grid, s->camera.pixel_size_um);
        if (truth)
            truth->set = set;
        err = truth ? omt_camera_add_truth(j->camera, truth, "", error) : OMT_FAIL_MEMORY(error);
        if (!err && !file)
            err = omt_ome_writer_open_for_result(&file, omt_folder_draft_path(j->folder, TRUTH_FILE), truth,
                                                 sets, error);
        if (!err)
            err = omt_ome_writer_add_result(file, truth, error);
        omt_result_destroy(&truth);
    }
    if (!err)
        err = omt_ome_writer_finish(file, error);
    omt_ome_writer_destroy(&file);
    return err;
}

static int write_settings(const job *j, omt_error *error)
{
    json_t *faults = omt_settings_describe(&j->settings, (const char *[]){"faults", NULL});
    bool faulty = json_object_size(json_object_get(faults, "faults")) > 0;
    json_decref(faults);
    const char *sections[] = {
        "camera", "background", "tracer", "pattern", "analysis", "simulate", faulty ? "faults" : NULL, NULL};
    return omt_settings_write(&j->settings, sections, omt_folder_draft_path(j->folder, SETTINGS_FILE), error);
}

static int begin_folder(job *j, const char *path, bool force, omt_error *error)
{
    const char *files[STACKS + 3] = {0};
    int count = 0;
    for (int stack = 0; stack < STACKS; stack++)
        if (j->counts[stack])
            files[count++] = STACK[stack].file;
    files[count++] = TRUTH_FILE;
    files[count] = SETTINGS_FILE;
    return omt_folder_begin(&j->folder, path, files, force, error);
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
    job j = {.settings = arguments->settings, .counts = {[REFERENCE] = 1, [SAMPLE] = 1}};
    const char *path;
    if (omt_option_require(arguments, "output", &path, error))
        return OMT_EUSAGE;
    for (int stack = 0; stack < STACKS; stack++)
        if (omt_option_count(arguments, STACK[stack].option, &j.counts[stack], error))
            return OMT_EUSAGE;
    int err = prepare(&j, arguments->operands[0], error);
    if (!err)
        err = begin_folder(&j, path, omt_option_text(arguments, "force"), error);
    for (int stack = 0; !err && stack < STACKS; stack++)
        if (j.counts[stack])
            err = write_stack(&j, stack, error);
    if (!err)
        err = write_truth(&j, j.counts[SAMPLE], error);
    if (!err)
        err = write_settings(&j, error);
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
               "--set simulate.engine=particles follows single tracers. The [faults] settings spoil the\n"
               "frames; for example, --set faults.flicker=0.05.",
    .fewest_operands = 1,
    .most_operands = 1,
    .options = {{"output", "DIR", "where to write the files"},
                {"sets", "N", "how many sample sets (default 1)"},
                {"reference-sets", "N", "how many reference sets (default 1)"},
                {"dark-frames", "N", "also write N frames without light, as dark.tif"},
                {"flat-frames", "N", "also write N evenly lit frames, as flat.tif"},
                OMT_OPTION_FORCE},
    .run = simulate};
