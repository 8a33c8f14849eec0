/* The order of the chosen pages. Metadata may store them in any order, and may show that some are missing. */
#include <stdlib.h>

#include "recording.h"

/* A page's place in a sequence in which only time or only z changes. */
static int64_t place(const omt_tiff_page *page)
{
    return (int64_t)page->at[OMT_AXIS_TIME] + page->at[OMT_AXIS_Z];
}

static int by_place(const void *a, const void *b)
{
    return (place(a) > place(b)) - (place(a) < place(b));
}

static int by_storage(const void *left, const void *right)
{
    const omt_tiff_page *a = left, *b = right;
    return a->file != b->file ? a->file - b->file : a->number - b->number;
}

static bool rises(const omt_tiff_page *pages, int count)
{
    for (int i = 1; i < count; i++)
        if (place(&pages[i]) <= place(&pages[i - 1]))
            return false;
    return true;
}

/* Sorts pages that each have their own place on one axis. Returns false, and leaves any others alone. */
static bool sort_sequence(omt_tiff_page *pages, int count)
{
    if (omt_pages_vary(pages, count, OMT_AXIS_CHANNEL) || omt_pages_vary(pages, count, OMT_AXIS_POSITION) ||
        (omt_pages_vary(pages, count, OMT_AXIS_Z) && omt_pages_vary(pages, count, OMT_AXIS_TIME)))
        return false;
    if (rises(pages, count))
        return true;
    qsort(pages, count, sizeof *pages, by_place);
    if (rises(pages, count))
        return true;
    qsort(pages, count, sizeof *pages, by_storage);
    return false;
}

/* Even steps are no gap: a channel may be taken at every n-th time point. */
static int check_gaps(const omt_recording *recording, const omt_tiff_page *pages, int count, bool all_pages,
                      omt_error *error)
{
    int64_t step = INT64_MAX;
    for (int i = 1; i < count; i++)
        if (place(&pages[i]) - place(&pages[i - 1]) < step)
            step = place(&pages[i]) - place(&pages[i - 1]);
    for (int i = 1; i < count; i++) {
        if (place(&pages[i]) - place(&pages[i - 1]) == step)
            continue;
        omt_error gap;
        omt_error_set(&gap, "%s: frames are missing before page %d, which puts all later ones out of step",
                      omt_recording_path(recording, &pages[i]), pages[i].number + 1);
        if (!all_pages)
            return OMT_FAIL(error, OMT_EINVAL,
                            "%s; name all files of the recording, or give --all-pages to read on regardless",
                            gap.text);
        omt_warn(recording->warnings, "frames_missing", "%s", gap.text);
        break;
    }
    return 0;
}

static int order_each_file(omt_recording *recording, bool all_pages, omt_error *error)
{
    omt_tiff_page *pages = recording->pages.items;
    int err = 0;
    for (int start = 0, end = 0; !err && start < recording->pages.count; start = end) {
        while (end < recording->pages.count && pages[end].file == pages[start].file)
            end++;
        if (sort_sequence(pages + start, end - start))
            err = check_gaps(recording, pages + start, end - start, all_pages, error);
    }
    return err;
}

int omt_recording_order(omt_recording *recording, bool all_pages, omt_error *error)
{
    omt_tiff_pages *pages = &recording->pages;
    bool one_set = true;
    for (int i = 0; i < pages->count; i++)
        one_set = one_set && recording->files[pages->items[i].file].part;
    int err = one_set && sort_sequence(pages->items, pages->count)
                  ? check_gaps(recording, pages->items, pages->count, all_pages, error)
                  : order_each_file(recording, all_pages, error);
    if (!err && one_set && pages->items[0].at[OMT_AXIS_TIME])
        omt_warn(recording->warnings, "late_start",
                 "%s: the frames start at time point %d of their recording, and so perhaps within a set",
                 omt_recording_path(recording, pages->items), pages->items[0].at[OMT_AXIS_TIME] + 1);
    return err;
}
