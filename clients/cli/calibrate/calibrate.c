/* omt calibrate: chooses the kind of calibration, and makes its folder appear. */
#include "calibrate.h"

#include <limits.h>
#include <string.h>

#include "../terminal.h"
#include "io/settings_file.h"
#include "pipeline/method.h"

static const omt_calibration_kind *const KINDS[] = {&OMT_CALIBRATE_RESPONSE, &OMT_CALIBRATE_DECAY,
                                                    &OMT_CALIBRATE_CAMERA, NULL};

int omt_calibration_begin(omt_calibration *calibration, const char *const *names, omt_error *error)
{
    const omt_arguments *arguments = calibration->arguments;
    return omt_folder_begin(&calibration->folder, omt_option_text(arguments, "output"), names,
                            omt_option_text(arguments, "force"), error);
}

void omt_calibration_note(omt_calibration *calibration, const char *key, double value)
{
    omt_json_set_number(calibration->report, key, value);
}

int omt_calibration_set_tracer(omt_calibration *calibration, const char *kernel, const char *file,
                               omt_error *error)
{
    json_t *section = json_pack("{s:s, s:s, s:s, s:s, s:s, s:s}", "kernel", kernel, "file", file, "tau_s", "",
                                "weights", "", "rise_s", "", "stretch", "");
    if (!strcmp(kernel, "calibrated"))
        json_object_set_new(section, "prompt_share", json_integer(0));
    json_object_set_new(calibration->settings, "tracer", section);

    omt_settings trial;
    omt_tracer tracer;
    omt_settings_init(&trial);
    int err = omt_settings_set(&trial, "tracer.kernel", kernel, error);
    if (!err)
        err =
            omt_settings_set(&trial, "tracer.file", omt_folder_draft_path(calibration->folder, file), error);
    return err ? err : omt_tracer_load(&tracer, &trial.tracer, error);
}

static int check_usage(const omt_calibration_kind *kind, const omt_arguments *arguments, omt_error *error)
{
    if (!kind)
        return OMT_FAIL(error, OMT_EUSAGE,
                        "there is no calibration '%.40s'; choose response, decay or camera",
                        arguments->operands[0]);
    if (omt_option_check_form(arguments, kind->name, kind->options, error))
        return OMT_EUSAGE;
    int count = arguments->operand_count - 1;
    if (count < kind->fewest_operands || count > kind->most_operands || !omt_option_text(arguments, "output"))
        return OMT_FAIL(error, OMT_EUSAGE, "usage: omt calibrate %s %s --output DIR", kind->name,
                        kind->usage);
    return 0;
}

static void show(const omt_calibration_kind *kind, const omt_calibration *calibration)
{
    json_object_set(calibration->report, "warnings", calibration->warnings);
    if (omt_option_text(calibration->arguments, "json")) {
        omt_print_json(calibration->report);
        return;
    }
    kind->print(calibration->report);
    omt_print_warnings(calibration->warnings);
    char advice[2 * OMT_MAX_TEXT];
    snprintf(advice, sizeof advice, "--config %s/%s", omt_option_text(calibration->arguments, "output"),
             kind->settings_file);
    omt_print_note("to use it, add", advice);
}

static int calibrate(const omt_arguments *arguments, omt_error *error)
{
    const omt_calibration_kind *const *kind = KINDS;
    while (*kind && strcmp((*kind)->name, arguments->operands[0]) != 0)
        kind++;
    int err = check_usage(*kind, arguments, error);
    if (err)
        return err;
    omt_calibration c = {.arguments = arguments,
                         .operands = arguments->operands + 1,
                         .operand_count = arguments->operand_count - 1,
                         .report = json_pack("{s:i}", "version", 1),
                         .warnings = json_array(),
                         .settings = json_object()};
    err = (*kind)->run(&c, error);
    if (!err)
        err = omt_settings_write_fragment(c.settings, omt_folder_draft_path(c.folder, (*kind)->settings_file),
                                          error);
    if (!err)
        err = omt_folder_commit(c.folder, error);
    if (!err)
        show(*kind, &c);
    omt_folder_destroy(&c.folder);
    json_decref(c.settings);
    json_decref(c.warnings);
    json_decref(c.report);
    return err;
}

const omt_subcommand OMT_CALIBRATE = {
    .name = "calibrate",
    .usage = "response|decay|camera ... --output DIR",
    .summary = "Calibrate a tracer or a camera",
    .details =
        "  omt calibrate response FILE=D... --reference FILE   a curve, from samples of known D in um^2/s\n"
        "  omt calibrate decay FILE.csv                        a kernel, from a measured decay\n"
        "  omt calibrate camera --dark FILE [--flat FILE]      offset, variance and gain of each pixel\n\n"
        "DIR receives the calibration, a plot, and a settings file to add with --config.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {{"output", "DIR", "where to write the files"},
                {"reference", "FILE", "response: the zero-diffusion recording"},
                {"unit", "UNIT", "decay: s, ms, us, ns or ps, if no heading says it"},
                {"start", "TIME", "decay: when the excitation came, in the file's unit"},
                {"baseline", "LEVEL", "decay: the signal in the dark (default: fitted)"},
                {"dark", "FILE", "camera: frames with no light; repeat it for a split stack"},
                {"flat", "FILE", "camera: frames with even light; likewise"},
                {"smooth-px", "N", "camera: the scale from which unevenness is the light's (default 8)"},
                OMT_OPTION_JSON,
                OMT_OPTION_FORCE,
                OMT_OPTIONS_STACK},
    .run = calibrate};
