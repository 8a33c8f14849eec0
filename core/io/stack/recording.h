/* The pages of all files of a recording, and the steps that make them a sequence. Private to the stack.
 * Failures name the file. */
#pragma once

#include "io/tiff/index.h"
#include "paths.h"
#include "stack.h"

typedef struct {
    omt_stack_paths paths;
    omt_tiff_summary *files; /* one for each path */
    omt_tiff_pages pages;
    int sizes[OMT_AXES];
    json_t *warnings;
} omt_recording;

/* Lists every page, in file order; there is at least one. Clear the recording, also after a failure. */
int omt_recording_index(omt_recording *recording, const char *const *paths, int count, omt_error *error);
void omt_recording_clear(omt_recording *recording);

/* Keeps the chosen pages, of which there is at least one, and checks that they are alike. */
int omt_recording_choose(omt_recording *recording, const omt_stack_choice *choice, omt_error *error);

/* Puts the pages in the order of their one remaining axis, and checks that none is missing between them. */
int omt_recording_order(omt_recording *recording, bool all_pages, omt_error *error);

/* The one pixel size that the pages state; else NaN, with a warning if they state several. */
double omt_recording_pixel_size_um(const omt_recording *recording);

/* Whether the pages have different places on that axis. */
static inline bool omt_pages_vary(const omt_tiff_page *pages, int count, int axis)
{
    for (int i = 1; i < count; i++)
        if (pages[i].at[axis] != pages[0].at[axis])
            return true;
    return false;
}

static inline const char *omt_recording_path(const omt_recording *recording, const omt_tiff_page *page)
{
    return recording->paths.items[page->file];
}
