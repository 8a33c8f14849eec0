/* The three kinds of omt calibrate, and what they share. */
#pragma once

#include "../command.h"
#include "io/folder.h"

typedef struct {
    const omt_arguments *arguments;
    const char *const *operands; /* after the kind */
    int operand_count;
    omt_folder *folder;
    json_t *report, *warnings;
    json_t *settings; /* what the settings file is to hold, as {section: {name: value}} */
} omt_calibration;

/* The options of every kind. */
#define OMT_CALIBRATION_OPTION_NAMES "output", "force", "json"

typedef struct {
    const char *name, *usage;
    int fewest_operands, most_operands;
    const char *options[OMT_MAX_OPTIONS]; /* the names of those that apply, before a NULL */
    /* Calls omt_calibration_begin, writes all drafts but the settings, and fills in the rest. */
    int (*run)(omt_calibration *calibration, omt_error *error);
    void (*print)(const json_t *report);
    const char *settings_file;
} omt_calibration_kind;

extern const omt_calibration_kind OMT_CALIBRATE_RESPONSE, OMT_CALIBRATE_DECAY, OMT_CALIBRATE_CAMERA;

/* Prepares the --output folder for the files named before a NULL. */
int omt_calibration_begin(omt_calibration *calibration, const char *const *names, omt_error *error);

/* Adds a number to the report. */
void omt_calibration_note(omt_calibration *calibration, const char *key, double value);

/* Has the settings choose this kernel and file, and clear what other files may have said of a lifetime.
 * Fails unless the engine can use the draft of the file. */
int omt_calibration_set_tracer(omt_calibration *calibration, const char *kernel, const char *file,
                               omt_error *error);
