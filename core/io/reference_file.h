/* A reference as one file: a TIFF stack of its frames, with the rest as JSON in the first page's description.
 * docs/references.md gives the format. */
#pragma once

#include "base/reference.h"

/* Makes or empties the file. */
int omt_reference_write(const omt_reference *reference, const char *path, omt_error *error);

/* Checks all that it reads, and the pixels against their checksum. */
int omt_reference_read(omt_reference **out, const char *path, bool with_pixels, omt_error *error);
