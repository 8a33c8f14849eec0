/* What every writer of files needs: failures noticed, worded alike and cleaned up after. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>

#include "base/error.h"
#include "base/json.h"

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

/* Follows links. */
bool omt_disk_is_folder(const char *path);

/* Makes a folder and those above it. Returns false, with errno set, unless it then exists. */
bool omt_disk_make_folders(const char *path);

/* Waits until a file, or the names in a folder, are on the disk. Passes over a folder that its file system
 * cannot flush, or that may be written but not read. */
int omt_disk_sync(const char *path, omt_error *error);

/* The same, returning an errno or 0. */
int omt_disk_flush(const char *path);

/* Gives a draft its name once it is on the disk, and waits for the folder that holds both. A crash leaves the
 * old file or the new. The draft is gone either way. */
int omt_disk_replace(const char *draft, const char *path, omt_error *error);

/* The same, having written the draft. */
int omt_disk_replace_with_json(const char *draft, const char *path, const json_t *json, omt_error *error);

/* Removes a half-written file. Spares whatever is not a plain file, such as a link or a device. */
void omt_disk_discard(const char *path);
