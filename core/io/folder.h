/* An output folder that is filled out of sight and appears whole or not at all. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

typedef struct omt_folder omt_folder;

/* Prepares to write the files named before a NULL. Fails if one of them exists already, unless `force`.
 * Clears away the drafts that killed runs left in the same place. */
int omt_folder_begin(omt_folder **out, const char *path, const char *const *names, bool force,
                     omt_error *error);

/* Where to write one of those files for now. The text lives as long as the folder. */
const char *omt_folder_draft_path(const omt_folder *folder, const char *name);

/* Flushes the drafts to disk and moves them into place. Other files in the folder stay as they are. */
int omt_folder_commit(omt_folder *folder, omt_error *error);

/* Removes whatever was not committed. */
void omt_folder_destroy(omt_folder **folder);
