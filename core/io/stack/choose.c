/* Choosing a channel, plane and position, and refusing to mix them unasked. */
#include "recording.h"

enum { CHOICES = OMT_AXIS_TIME };

static const struct {
    const char *flag, *one, *many;
} WORDS[CHOICES] = {
    [OMT_AXIS_CHANNEL] = {"--channel", "channel", "channels"},
    [OMT_AXIS_Z] = {"--z", "z plane", "z planes"},
    [OMT_AXIS_POSITION] = {"--position", "position", "positions"},
};

/* Every file must have the choice, or its frames would be dropped unseen; but not each part of a set. */
static int check_range(const omt_recording *recording, int axis, int chosen, omt_error *error)
{
    for (int i = 0; i < recording->pages.count; i++) {
        const omt_tiff_page *page = &recording->pages.items[i];
        const omt_tiff_summary *file = &recording->files[page->file];
        int size = file->part ? recording->sizes[axis] : file->sizes[axis];
        if (chosen < 0 || chosen > size)
            return OMT_FAIL(error, OMT_EINVAL, "%s: %s %d is out of range; it has %d %s, counted from 1",
                            omt_recording_path(recording, page), WORDS[axis].flag, chosen, size,
                            size == 1 ? WORDS[axis].one : WORDS[axis].many);
    }
    return 0;
}

static int check_doubts(const omt_recording *recording, const omt_stack_choice *choice, omt_error *error)
{
    for (int file = 0; file < recording->paths.count; file++) {
        const char *doubt = recording->files[file].doubt, *path = recording->paths.items[file];
        if (!doubt)
            continue;
        if (!choice->all_pages || choice->channel || choice->z || choice->position)
            return OMT_FAIL(error, OMT_EINVAL,
                            "%s: %s, so channels, z planes and positions cannot be told apart; export it "
                            "again, or take its pages as one sequence with --all-pages and no other choice",
                            path, doubt);
        omt_warn(recording->warnings, "axes_unknown",
                 "%s: %s, so its pages may mix channels, z planes or positions", path, doubt);
    }
    return 0;
}

static int keep_chosen(omt_recording *recording, int axis, int chosen, omt_error *error)
{
    omt_tiff_pages *pages = &recording->pages;
    int kept = 0;
    for (int i = 0; i < pages->count; i++)
        if (pages->items[i].at[axis] == chosen - 1)
            pages->items[kept++] = pages->items[i];
    if (!kept)
        return OMT_FAIL(error, OMT_ENOTFOUND,
                        "%s: no frame is left by %s %d; choose another, or name all files of the recording",
                        recording->paths.items[0], WORDS[axis].flag, chosen);
    pages->count = kept;
    return 0;
}

/* A page that shows that the axis needs a choice; else NULL. Planes with no time are a plain sequence. */
static const omt_tiff_page *find_mixed(const omt_recording *recording, int axis)
{
    const omt_tiff_pages *pages = &recording->pages;
    if (!omt_pages_vary(pages->items, pages->count, axis))
        return NULL;
    for (int i = 0; i < pages->count; i++) {
        const omt_tiff_summary *file = &recording->files[pages->items[i].file];
        int times = file->part ? recording->sizes[OMT_AXIS_TIME] : file->sizes[OMT_AXIS_TIME];
        if (pages->items[i].at[axis] && (axis != OMT_AXIS_Z || times > 1))
            return &pages->items[i];
    }
    return NULL;
}

static int check_unmixed(const omt_recording *recording, omt_error *error)
{
    const omt_tiff_page *mixed = NULL;
    omt_error found = {""}, flags = {""};
    for (int axis = 0; axis < CHOICES; axis++) {
        const omt_tiff_page *page = find_mixed(recording, axis);
        if (!page)
            continue;
        omt_error so_far = found;
        omt_error_set(&found, "%s%s%d %s", so_far.text, mixed ? " and " : "", recording->sizes[axis],
                      WORDS[axis].many);
        so_far = flags;
        omt_error_set(&flags, "%s%s%s N", so_far.text, mixed ? " " : "", WORDS[axis].flag);
        mixed = page;
    }
    if (!mixed)
        return 0;
    return OMT_FAIL(error, OMT_EINVAL,
                    "%s: it has %s; choose with %s, counting from 1, or give --all-pages if every page is a "
                    "step of the pattern",
                    omt_recording_path(recording, mixed), found.text, flags.text);
}

static int check_alike(const omt_recording *recording, omt_error *error)
{
    const omt_tiff_page *first = recording->pages.items;
    for (int i = 1; i < recording->pages.count; i++) {
        const omt_tiff_format *a = &first->format, *b = &first[i].format;
        if (a->width == b->width && a->height == b->height && a->type == b->type)
            continue;
        bool moved = first[i].at[OMT_AXIS_POSITION] != first->at[OMT_AXIS_POSITION];
        return OMT_FAIL(error, OMT_EINVAL, "%s: page %d is %d x %d %s, but page %d of %s is %d x %d %s; %s",
                        omt_recording_path(recording, &first[i]), first[i].number + 1, b->width, b->height,
                        b->type->name, first->number + 1, omt_recording_path(recording, first), a->width,
                        a->height, a->type->name,
                        moved ? "choose one image with --position N"
                              : "keep only frames of one size and type in a recording");
    }
    return 0;
}

/* Frames lost at the end of one file would shift the phases of all frames in the files after it. */
static int check_cuts(const omt_recording *recording, omt_error *error)
{
    const omt_tiff_pages *pages = &recording->pages;
    for (int i = 0, file = 0; i < pages->count; i++)
        for (; file < pages->items[i].file; file++) {
            bool used = i && pages->items[i - 1].file == file;
            if (recording->files[file].cut && (used || !recording->files[file].part))
                return OMT_FAIL(error, OMT_EINVAL,
                                "%s: it is truncated, which would put the files after it out of step; copy "
                                "it again, or name only the files up to this one",
                                recording->paths.items[file]);
        }
    return 0;
}

int omt_recording_choose(omt_recording *recording, const omt_stack_choice *choice, omt_error *error)
{
    const int chosen[CHOICES] = {[OMT_AXIS_CHANNEL] = choice->channel,
                                 [OMT_AXIS_Z] = choice->z,
                                 [OMT_AXIS_POSITION] = choice->position};
    int err = check_doubts(recording, choice, error);
    for (int axis = 0; !err && axis < CHOICES; axis++)
        err = check_range(recording, axis, chosen[axis], error);
    for (int axis = 0; !err && axis < CHOICES; axis++)
        if (chosen[axis])
            err = keep_chosen(recording, axis, chosen[axis], error);
    if (!err && !choice->all_pages)
        err = check_unmixed(recording, error);
    if (!err)
        err = check_alike(recording, error);
    return err ? err : check_cuts(recording, error);
}
