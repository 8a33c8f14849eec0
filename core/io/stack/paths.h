/* From the files and folders that the user names to the files of a recording. Private to the stack. */
#pragma once

#include "base/error.h"
#include "base/json.h"

typedef struct {
    char **items;
    int count, capacity;
} omt_stack_paths;

/* Lists the files in natural order, with each folder's TIFF files in its place, and warns of names that
 * suggest a mistake. Clear the list, also after a failure. */
int omt_stack_paths_list(omt_stack_paths *files, const char *const *paths, int count, json_t *warnings,
                         omt_error *error);
void omt_stack_paths_clear(omt_stack_paths *files);

/* "channels", "positions" or "z planes" if the names of the files seem to count such an axis; else NULL. */
const char *omt_stack_paths_suggest_axis(const omt_stack_paths *files);
