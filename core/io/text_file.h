/* Text files as people save them. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "base/error.h"

/* Reads a whole file as UTF-8 with "\n" line ends, no byte-order mark and plain spaces for no-break ones.
 * Decodes UTF-16 and UTF-32; other bytes pass unchanged. The caller frees *text. */
int omt_text_file_read(const char *path, size_t max_bytes, char **text, omt_error *error);

/* Whether the text, written in a line of a file, would be read back as it is. */
bool omt_text_is_one_line(const char *text);
