/* What every writer of files needs: failures noticed, worded alike and cleaned up after. */
#pragma once

#include <stdio.h>

#include "base/error.h"

/* Says that `path` could not be written because of the errno `cause`, and what to do about it. */
void omt_disk_explain(omt_error *error, const char *path, int cause);

static inline int omt_disk_fail(omt_error *error, const char *path, int cause)
{
    omt_disk_explain(error, path, cause);
    return OMT_EIO;
}

/* Closes a stream and clears *file. Fails if this or any earlier write to it failed. */
int omt_disk_close(FILE **file, const char *path, omt_error *error);

/* Removes a half-written file. Spares whatever is not a plain file, such as a link or a device. */
void omt_disk_discard(const char *path);
