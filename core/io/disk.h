/* What every writer of files needs: failures noticed, worded alike and cleaned up after. */
#pragma once

#include <limits.h>
#include <stdio.h>

#include "base/error.h"

typedef struct {
    char text[PATH_MAX];
} omt_path;

/* A path formatted as by printf. One that is too long comes out empty, and so names no file. */
omt_path omt_path_make(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Says that `path` could not be written because of the errno `cause`, and what to do about it. */
void omt_disk_explain(omt_error *error, const char *path, int cause);

static inline int omt_disk_fail(omt_error *error, const char *path, int cause)
{
    omt_disk_explain(error, path, cause);
    return OMT_EIO;
}

/* Closes a stream and clears *file. Fails if this or any earlier write to it failed. */
int omt_disk_close(FILE **file, const char *path, omt_error *error);

/* Makes a folder and those above it. Returns false, with errno set, unless it then exists. */
bool omt_disk_make_folders(const char *path);

/* Waits until a file, or the names in a folder, are on the disk. */
int omt_disk_sync(const char *path, omt_error *error);

/* Removes a half-written file. Spares whatever is not a plain file, such as a link or a device. */
void omt_disk_discard(const char *path);
