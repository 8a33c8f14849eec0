/* Settings as INI files. */
#pragma once

#include "base/settings.h"

/* Applies a file on top of the settings. A relative path in it counts from the file's folder. */
int omt_settings_read(omt_settings *settings, const char *path, omt_error *error);

/* Writes the sections listed before a NULL, so that reading them back gives the same values. Fails
 * for a text that no line can hold. */
int omt_settings_write(const omt_settings *settings, const char *const *sections, const char *path,
                       omt_error *error);

/* Writes an object {section: {name: value}} as it is, so that its paths count from the file's folder. */
int omt_settings_write_fragment(json_t *sections, const char *path, omt_error *error);

/* Whether the value of a key, with or without its section, is a path. */
bool omt_settings_names_path(const char *key);

enum { OMT_MAX_SETTINGS_FILES = 8, OMT_MAX_ASSIGNMENTS = 256 };

/* What --config and --set gave. Start it zeroed. */
typedef struct {
    const char *files[OMT_MAX_SETTINGS_FILES], *assignments[OMT_MAX_ASSIGNMENTS];
    int file_count, assignment_count;
} omt_settings_sources;

/* Notes a file, or else an assignment. Returns false if there are too many. */
bool omt_settings_note(omt_settings_sources *sources, bool file, const char *text);

/* Applies the defaults, then the files, then the assignments, and checks the whole. */
int omt_settings_load(omt_settings *settings, const omt_settings_sources *sources, omt_error *error);

/* The same without the defaults. */
int omt_settings_overlay(omt_settings *settings, const omt_settings_sources *sources, omt_error *error);
