/* Walking a file's directories, and asking each dialect what the pages are. */
#include "index.h"

#include <math.h>
#include <stdlib.h>

#include "dialect.h"
#include "ome_xml.h"
#include "text.h"

static bool is_thumbnail(const omt_tiff_file *file)
{
    double kind = omt_tiff_tag_number(file, TIFFTAG_SUBFILETYPE);
    if (kind >= 0 && kind <= UINT32_MAX)
        return (uint32_t)kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK);
    return omt_tiff_tag_number(file, TIFFTAG_OSUBFILETYPE) == OFILETYPE_REDUCEDIMAGE;
}

static int add_page(omt_tiff_scan *scan, int number, omt_error *error)
{
    omt_tiff_page page;
    int err = omt_tiff_page_describe(scan->file, &page, error);
    if (!err)
        err = omt_tiff_pages_reserve(scan->pages, scan->pages->count + 1, error);
    if (err)
        return err;
    double unit = omt_tiff_tag_number(scan->file, TIFFTAG_RESOLUTIONUNIT), pixel_um[2] = {NAN, NAN};
    if (unit == RESUNIT_INCH || unit == RESUNIT_CENTIMETER) {
        double unit_um = omt_tiff_unit_um(unit == RESUNIT_INCH ? "inch" : "cm");
        omt_tiff_read_resolution(scan->file, unit_um, unit_um, pixel_um);
    }
    omt_tiff_page_set_pixel_size(&page, pixel_um[0], pixel_um[1]);
    page.number = number;
    page.at[OMT_AXIS_TIME] = scan->pages->count;
    scan->pages->items[scan->pages->count++] = page;
    return 0;
}

/* Some cameras mark their only page as a thumbnail. It is one only if the real image hangs below it. */
static bool is_wanted(const omt_tiff_file *file, int number)
{
    return !is_thumbnail(file) ||
           (!number && !file->next_directory && !omt_tiff_find_tag(file, TIFFTAG_SUBIFD).count);
}

static int walk(omt_tiff_scan *scan, omt_error *error)
{
    /* A loop comes back to the landmark, which moves on each time the count of pages doubles. */
    uint64_t directory = scan->file->first_directory, landmark = 0;
    for (int number = 0; directory || !number; number++) {
        if (number && directory == landmark)
            return OMT_FAIL(error, OMT_EINVAL,
                            "its list of pages runs in a loop, so it is damaged; copy or export it again");
        if (number == 2 * OMT_TIFF_MAX_PAGES)
            return OMT_FAIL(error, OMT_ELIMIT, "it has too many thumbnails; export it without them");
        if (!(number & (number - 1)))
            landmark = directory;
        int err = omt_tiff_seek(scan->file, directory, error);
        if (!err && is_wanted(scan->file, number))
            err = add_page(scan, number, error);
        if (err == OMT_TIFF_CUT) {
            scan->summary->cut = true;
            scan->missing_directory = directory;
            return 0;
        }
        if (err) {
            omt_error_prefix(error, "page %d", number + 1);
            return err;
        }
        directory = scan->file->next_directory;
    }
    if (!scan->pages->count)
        return OMT_FAIL(error, OMT_EINVAL, "it has only thumbnails; export the full frames as plain TIFF");
    return 0;
}

static int seek_first_page(const omt_tiff_scan *scan, omt_error *error)
{
    int err = omt_tiff_seek(scan->file, scan->pages->items[0].directory, error);
    return err == OMT_TIFF_CUT ? OMT_FAIL(error, OMT_EIO, "it is changing; wait until it is complete") : err;
}

static int ask_dialects(omt_tiff_scan *scan, omt_error *error)
{
    /* A file may speak several; the later one knows better. */
    static int (*const DIALECTS[])(omt_tiff_scan *, omt_error *) = {
        omt_tiff_label_tifffile,  omt_tiff_label_imagej, omt_tiff_label_metamorph,    omt_tiff_label_lsm,
        omt_tiff_label_scanimage, omt_tiff_label_ome,    omt_tiff_label_micromanager,
    };
    if (!omt_tiff_is_ome(scan->description))
        omt_tiff_scan_drop_thumbnails(scan, 1);
    int err = 0;
    for (size_t i = 0; !err && scan->pages->count && i < sizeof DIALECTS / sizeof *DIALECTS; i++) {
        err = seek_first_page(scan, error);
        if (!err)
            err = DIALECTS[i](scan, error);
    }
    return err;
}

static int label(omt_tiff_scan *scan, omt_error *error)
{
    int err = seek_first_page(scan, error);
    if (err)
        return err;
    if (omt_tiff_tag_number(scan->file, TIFFTAG_ORIENTATION) > ORIENTATION_TOPLEFT)
        omt_warn(
            scan->context->warnings, "orientation_ignored",
            "%s: it asks to be shown turned or mirrored; positions and angles refer to the rows as stored",
            scan->path);
    char *description;
    err = omt_tiff_tag_text(scan->file, TIFFTAG_IMAGEDESCRIPTION, &description, error);
    if (err == OMT_TIFF_CUT)
        scan->summary->doubt = "its description is cut off";
    else if (err)
        return err;
    scan->description = description ? description : "";
    err = ask_dialects(scan, error);
    scan->description = NULL;
    free(description);
    return err;
}

static void note_cut(const omt_tiff_scan *scan)
{
    int count = scan->pages->count;
    if (count < scan->promised) {
        scan->summary->cut = true;
        omt_warn(scan->context->warnings, "truncated",
                 "%s: it is truncated; only %d of the %.0f pages that it announces are complete", scan->path,
                 count, scan->promised);
    } else if (scan->summary->cut) {
        omt_warn(scan->context->warnings, "truncated", "%s: it is truncated; only %d pages are complete",
                 scan->path, count);
    }
}

/* Turns a page with several channels among its samples into one page for each. */
static int split_channels(omt_tiff_scan *scan, omt_error *error)
{
    omt_tiff_pages *pages = scan->pages;
    int64_t total = 0;
    for (int i = 0; i < pages->count; i++)
        total += pages->items[i].format.channels;
    int err = omt_tiff_pages_reserve(pages, total, error);
    if (err || total == pages->count)
        return err;
    int *channels = &scan->summary->sizes[OMT_AXIS_CHANNEL];
    *channels = omt_tiff_axis_size((double)*channels * pages->items[0].format.channels);
    for (int from = pages->count, to = (int)total; from--;) {
        omt_tiff_page page = pages->items[from];
        double first = (double)page.at[OMT_AXIS_CHANNEL] * page.format.channels;
        for (page.sample = page.format.channels; page.sample--;) {
            page.at[OMT_AXIS_CHANNEL] = omt_tiff_axis_size(first + page.sample + 1) - 1;
            pages->items[--to] = page;
        }
    }
    pages->count = (int)total;
    return 0;
}

static void widen_sizes(const omt_tiff_pages *pages, int sizes[OMT_AXES])
{
    for (int i = 0; i < pages->count; i++)
        for (int axis = 0; axis < OMT_AXES; axis++)
            if (pages->items[i].at[axis] >= sizes[axis])
                sizes[axis] = pages->items[i].at[axis] + 1;
}

int omt_tiff_index(const char *path, omt_tiff_context *context, omt_tiff_pages *pages,
                   omt_tiff_summary *summary, omt_error *error)
{
    *pages = (omt_tiff_pages){0};
    *summary = (omt_tiff_summary){.sizes = {1, 1, 1, 1}};
    omt_tiff_scan scan = {.path = path, .context = context, .pages = pages, .summary = summary};
    int err = omt_tiff_open(&scan.file, path, error);
    if (!err)
        err = walk(&scan, error);
    if (!err && pages->count)
        err = label(&scan, error);
    if (!err) {
        note_cut(&scan);
        err = split_channels(&scan, error);
    }
    if (!err)
        widen_sizes(pages, summary->sizes);
    omt_tiff_close(&scan.file);
    return err;
}

bool omt_tiff_context_init(omt_tiff_context *context)
{
    *context = (omt_tiff_context){
        .warnings = json_array(), .named_files = json_object(), .axis_names = json_pack("[{}{}{}{}]")};
    return context->warnings && context->named_files && context->axis_names;
}

void omt_tiff_context_clear(omt_tiff_context *context)
{
    json_decref(context->warnings);
    json_decref(context->named_files);
    json_decref(context->axis_names);
    omt_ome_xml_destroy(&context->companion);
    free(context->companion_path);
    *context = (omt_tiff_context){0};
}
