/* A tape is the folder that the daemon records into; docs/recording.md gives its format.
 * This is what its writer and its reader share. */
#pragma once

#include "base/reference.h"
#include "io/plane.h"

enum { OMT_TAPE_VERSION = 1 };

#define OMT_TAPE_FORMAT "omt-recording"
#define OMT_TAPE_LABEL "recording.json"
#define OMT_TAPE_FRAMES "frames"
#define OMT_TAPE_MAPS "maps"
#define OMT_TAPE_SETUP "setup-%d"
#define OMT_TAPE_SETTINGS "settings.ini"

/* What a sample was compared with. Start it zeroed. */
typedef struct {
    omt_reference *reference; /* with its pixels; NULL if there was none */
    omt_plane dark;
} omt_standards;

void omt_standards_clear(omt_standards *standards);

/* Whether these paths are one folder, with a tape's label in it. */
bool omt_tape_is_at(const char *const *paths, int count);
