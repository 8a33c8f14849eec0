/* How a stored file names its format and its version. A file that users may write themselves opens with a
 * line such as "omt decay version 1"; one that only we write has a JSON header. No failure names the file. */
#pragma once

#include "base/error.h"
#include "base/json.h"

/* For printf, with the format and the version. */
#define OMT_VERSION_LINE "omt %s version %d"

/* Fails if the text opens with such a line, bare or as a comment, that names another format or a version
 * above `newest`. Text without one passes. */
int omt_version_check_line(const char *text, const char *format, int newest, omt_error *error);

/* Fails unless the header has this "format" and a "version" from 1 to `newest`. A NULL format is not checked.
 * `cure` tells the user what to do if the header is damaged, as a NULL one is. */
int omt_version_check_json(const json_t *header, const char *format, int newest, const char *cure,
                           omt_error *error);
