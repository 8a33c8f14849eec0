/* The line that opens each file we make for users to keep, as in "omt decay version 1". */
#pragma once

#include "base/error.h"

/* Fails if the text opens with such a line, bare or as a comment, that names another format or a version
 * above `newest`. Text without one passes, since users write these files too. */
int omt_version_check(const char *text, const char *format, int newest, const char *path, omt_error *error);
