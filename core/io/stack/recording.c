/* Joining the files of a recording. */
#include "recording.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Pixel sizes closer than this share are the same, rounded differently. */
static const double SIZE_TOLERANCE = 1e-3;

/* Takes over `more`, or copies it. */
static int join(omt_tiff_pages *pages, omt_tiff_pages *more, omt_error *error)
{
    if (!pages->items) {
        *pages = *more;
        *more = (omt_tiff_pages){0};
        return 0;
    }
    int err = omt_tiff_pages_reserve(pages, pages->count + more->count, error);
    for (int i = 0; !err && i < more->count; i++)
        pages->items[pages->count++] = more->items[i];
    return err;
}

static int add_file(omt_recording *recording, omt_tiff_context *context, int file, omt_error *error)
{
    const char *path = recording->paths.items[file];
    omt_tiff_pages pages;
    int err = omt_tiff_index(path, context, &pages, &recording->files[file], error);
    for (int i = 0; i < pages.count; i++)
        pages.items[i].file = file;
    if (!err)
        err = join(&recording->pages, &pages, error);
    if (err)
        omt_error_prefix(error, "%s", path);
    free(pages.items);
    return err;
}

/* NDTiff counts z planes from the focus, so some are negative. Each axis is made to start at 0. */
static void measure_axis(omt_recording *recording, int axis)
{
    omt_tiff_pages *pages = &recording->pages;
    int lowest = 0, size = 1;
    for (int i = 0; i < pages->count; i++)
        if (pages->items[i].at[axis] < lowest)
            lowest = pages->items[i].at[axis];
    for (int i = 0; lowest && i < pages->count; i++) {
        omt_tiff_page *page = &pages->items[i];
        page->at[axis] = (int)fmin((double)page->at[axis] - lowest, INT32_MAX - 1);
        if (page->at[axis] >= recording->files[page->file].sizes[axis])
            recording->files[page->file].sizes[axis] = page->at[axis] + 1;
    }
    for (int file = 0; file < recording->paths.count; file++)
        if (recording->files[file].sizes[axis] > size)
            size = recording->files[file].sizes[axis];
    recording->sizes[axis] = size;
}

static void check_file_names(const omt_recording *recording, json_t *named_files)
{
    const omt_stack_paths *paths = &recording->paths;
    for (int file = 0; file < paths->count; file++)
        json_object_del(named_files, basename(paths->items[file]));
    if (json_object_size(named_files))
        omt_warn(
            recording->warnings, "more_files",
            "%s: the recording has files that were not named, such as %.200s; name the folder to read all",
            paths->items[0], json_object_iter_key(json_object_iter(named_files)));
    const char *axis = recording->files[0].part ? NULL : omt_stack_paths_suggest_axis(paths);
    if (axis)
        omt_warn(recording->warnings, "names_suggest_axis",
                 "the names of %s and the other files suggest several %s, but all are read as one sequence; "
                 "if so, name only the files of one",
                 paths->items[0], axis);
}

static int index_files(omt_recording *recording, omt_tiff_context *context, omt_error *error)
{
    recording->files = calloc(recording->paths.count, sizeof *recording->files);
    if (!recording->files)
        return OMT_FAIL_MEMORY(error);
    for (int file = 0; file < recording->paths.count; file++) {
        int err = add_file(recording, context, file, error);
        if (err)
            return err;
    }
    if (!recording->pages.count)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s: it is truncated or damaged, and has no complete frame; copy or record it again",
                        recording->paths.items[0]);
    for (int axis = 0; axis < OMT_AXES; axis++)
        measure_axis(recording, axis);
    check_file_names(recording, context->named_files);
    return 0;
}

int omt_recording_index(omt_recording *recording, const char *const *paths, int count, omt_error *error)
{
    omt_tiff_context context;
    int err = omt_tiff_context_init(&context) ? 0 : OMT_FAIL_MEMORY(error);
    *recording = (omt_recording){.warnings = json_incref(context.warnings)};
    if (!err)
        err = omt_stack_paths_list(&recording->paths, paths, count, recording->warnings, error);
    if (!err)
        err = index_files(recording, &context, error);
    omt_tiff_context_clear(&context);
    return err;
}

void omt_recording_clear(omt_recording *recording)
{
    omt_stack_paths_clear(&recording->paths);
    free(recording->files);
    free(recording->pages.items);
    json_decref(recording->warnings);
    *recording = (omt_recording){0};
}

static bool sizes_differ(double a, double b)
{
    return fabs(a - b) > SIZE_TOLERANCE * a;
}

/* Warns, and returns true, if a page's pixels are not square or differ from the first that were stated. */
static bool size_conflicts(const omt_recording *recording, const omt_tiff_page *first,
                           const omt_tiff_page *page)
{
    if (sizes_differ(page->pixel_um[0], page->pixel_um[1])) {
        omt_warn(recording->warnings, "pixels_not_square",
                 "%s: its pixels are %.6g by %.6g um, so no pixel size is taken from it; the analysis needs "
                 "square pixels, and resampled frames if these sizes are right",
                 omt_recording_path(recording, page), page->pixel_um[0], page->pixel_um[1]);
        return true;
    }
    if (sizes_differ(first->pixel_um[0], page->pixel_um[0])) {
        omt_warn(recording->warnings, "pixel_sizes_differ",
                 "%s states a pixel size of %.6g um, but page %d of %s states %.6g um, so neither is taken; "
                 "check that they belong together, and set camera.pixel_size_um",
                 omt_recording_path(recording, first), first->pixel_um[0], page->number + 1,
                 omt_recording_path(recording, page), page->pixel_um[0]);
        return true;
    }
    return false;
}

double omt_recording_pixel_size_um(const omt_recording *recording)
{
    const omt_tiff_page *first = NULL, *silent = NULL;
    for (int i = 0; i < recording->pages.count; i++) {
        const omt_tiff_page *page = &recording->pages.items[i];
        if (isnan(page->pixel_um[0])) {
            /* Many writers state it on a file's first page only. */
            if (!silent && (!i || page->file != page[-1].file))
                silent = page;
            continue;
        }
        if (!first)
            first = page;
        if (size_conflicts(recording, first, page))
            return NAN;
    }
    if (first && silent)
        omt_warn(recording->warnings, "pixel_size_partly_stated",
                 "%s states no pixel size; the %.6g um of %s is taken for it too",
                 omt_recording_path(recording, silent), first->pixel_um[0],
                 omt_recording_path(recording, first));
    return first ? first->pixel_um[0] : NAN;
}
