/* OME-TIFF: XML in the description, or in a file beside this one, maps runs of pages to planes of images.
 * Each image is a position. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ome_xml.h"
#include "text.h"

enum { UNPLACED = -1 };

bool omt_tiff_is_ome(const char *description)
{
    const char *start = description + strspn(description, " \t\r\n\xef\xbb\xbf");
    return *start == '<' && (strstr(start, "<OME") || strstr(start, ":OME "));
}

/* The description of a TIFF file, or the whole of any other file; NULL if it cannot be read. */
static char *read_document(const char *path)
{
    omt_error ignored;
    char *text;
    if (!omt_tiff_read_description(path, &text, &ignored))
        return text;
    uint64_t size = 0;
    int fd = omt_tiff_open_regular(path, &size, &ignored);
    if (fd < 0)
        return NULL;
    text = size <= OMT_TIFF_MAX_TEXT_BYTES ? calloc(size + 1, 1) : NULL;
    if (text && !omt_tiff_read_bytes(fd, 0, text, size))
        text[0] = '\0';
    close(fd);
    return text;
}

/* Looks only in this file's own folder. Leaves the context's companion NULL if it cannot be read. */
static int load_companion(const omt_tiff_scan *scan, const char *name)
{
    omt_tiff_context *context = scan->context;
    char *path;
    if (asprintf(&path, "%.*s%s", (int)(basename(scan->path) - scan->path), scan->path, basename(name)) < 0)
        return OMT_ENOMEM;
    bool loaded = context->companion_path && !strcmp(path, context->companion_path);
    free(context->companion_path);
    context->companion_path = path;
    if (loaded)
        return 0;
    omt_ome_xml_destroy(&context->companion);
    char *text = read_document(path);
    int err = text ? omt_ome_xml_parse(&context->companion, text) : 0;
    free(text);
    return err == OMT_ENOMEM ? err : 0;
}

static bool same(const char *a, const char *b)
{
    return a && b && !strcmp(a, b);
}

/* How the document's runs refer to this file: by UUID or by name. With neither, all runs are its own. */
typedef struct {
    const char *uuid, *name;
} identity;

static identity identify(const omt_ome_xml *ome, const char *uuid, const char *name)
{
    int by_uuid = 0, by_name = 0;
    bool one_file = true;
    for (int i = 0; i < ome->run_count; i++) {
        const omt_ome_xml_run *run = &ome->runs[i];
        by_uuid += same(run->uuid, uuid);
        by_name += same(run->name, name);
        one_file = one_file && (run->name ? same(run->name, ome->runs[0].name)
                                          : !run->uuid || same(run->uuid, ome->runs[0].uuid));
    }
    if (one_file)
        return (identity){0};
    /* A UUID survives renaming, but some writers give every file of a set the same one. */
    return by_uuid && (by_uuid < ome->run_count || !by_name) ? (identity){.uuid = uuid}
                                                             : (identity){.name = name};
}

static bool is_own(const omt_ome_xml_run *run, identity self)
{
    return (!self.uuid && !self.name) || (!run->uuid && !run->name) || same(run->uuid, self.uuid) ||
           same(run->name, self.name);
}

/* The index of the first listed page whose number in the file is at least that. */
static int find_page(const omt_tiff_pages *pages, double number)
{
    int low = 0, high = pages->count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (pages->items[middle].number < number)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The image's dimensions in pages, where one page may hold several channels. Returns their product. */
static double count_pages(const omt_ome_xml_image *image, int samples, omt_tiff_dimension order[3])
{
    double product = 1;
    for (int d = 0; d < 3; d++) {
        order[d] = image->order[d];
        if (order[d].axis == OMT_AXIS_CHANNEL && order[d].size % samples == 0)
            order[d].size /= samples;
        product *= order[d].size;
    }
    return product;
}

static void set_pixel_size(const omt_tiff_scan *scan, const omt_ome_xml_image *image, omt_tiff_page *page)
{
    if (isnan(image->pixel[0]))
        return;
    double x_um = image->pixel[0] * omt_tiff_scan_unit_um(scan, image->unit[0]);
    double y_um =
        isnan(image->pixel[1]) ? x_um : image->pixel[1] * omt_tiff_scan_unit_um(scan, image->unit[1]);
    omt_tiff_page_set_pixel_size(page, x_um, y_um);
}

static void step(const omt_tiff_dimension order[3], int64_t pages, int at[OMT_AXES])
{
    for (int d = 0; d < 3; d++) {
        pages += at[order[d].axis];
        at[order[d].axis] = (int)(pages % order[d].size);
        pages /= order[d].size;
    }
}

/* Places the pages of a run, and returns how many it should have. */
static double place_run(omt_tiff_scan *scan, const omt_ome_xml *ome, const omt_ome_xml_run *run)
{
    omt_tiff_pages *pages = scan->pages;
    const omt_ome_xml_image *image = &ome->images[run->image];
    int start = find_page(pages, run->page);
    omt_tiff_dimension order[3];
    double total = count_pages(image, pages->items[start < pages->count ? start : 0].format.samples, order);
    double before = 0;
    for (int d = 2; d >= 0; d--) {
        before = before * order[d].size + run->first[order[d].axis];
        if (order[d].size > scan->summary->sizes[order[d].axis])
            scan->summary->sizes[order[d].axis] = order[d].size;
    }
    double count = fmax(run->count < 0 ? total - before : fmin(run->count, total - before), 0);
    for (int i = start; i < pages->count && pages->items[i].number - run->page < count; i++) {
        omt_tiff_page *page = &pages->items[i];
        if (page->at[OMT_AXIS_POSITION] != UNPLACED) {
            scan->summary->doubt = "its OME-XML gives one page two places";
            break;
        }
        memcpy(page->at, run->first, sizeof page->at);
        step(order, page->number - run->page, page->at);
        page->at[OMT_AXIS_POSITION] = run->image;
        set_pixel_size(scan, image, page);
    }
    return count;
}

static void place_runs(omt_tiff_scan *scan, const omt_ome_xml *ome, const char *uuid)
{
    identity self = identify(ome, uuid, basename(scan->path));
    for (int i = 0; i < ome->run_count; i++) {
        const omt_ome_xml_run *run = &ome->runs[i];
        if (is_own(run, self)) {
            scan->promised += place_run(scan, ome, run);
            continue;
        }
        scan->summary->part = true;
        if (run->name && !json_object_get(scan->context->named_files, basename(run->name)))
            json_object_set_new_nocheck(scan->context->named_files, basename(run->name), json_true());
    }
    /* With no runs at all, the images follow each other. */
    for (int i = 0; !ome->run_count && i < ome->image_count; i++) {
        omt_ome_xml_run run = {.image = i, .page = omt_tiff_axis_size(scan->promised + 1) - 1, .count = -1};
        scan->promised += place_run(scan, ome, &run);
    }
}

/* Pages that the document leaves out can only continue a recording that has no axis but time. */
static void settle_unplaced(omt_tiff_scan *scan)
{
    omt_tiff_pages *pages = scan->pages;
    const int *sizes = scan->summary->sizes;
    bool plain = sizes[OMT_AXIS_CHANNEL] == 1 && sizes[OMT_AXIS_Z] == 1 && sizes[OMT_AXIS_POSITION] == 1 &&
                 !scan->summary->part;
    int kept = pages->count;
    while (kept && pages->items[kept - 1].at[OMT_AXIS_POSITION] == UNPLACED)
        kept--;
    omt_tiff_scan_drop_thumbnails(scan, kept);
    for (int i = 0; i < pages->count; i++) {
        if (pages->items[i].at[OMT_AXIS_POSITION] != UNPLACED)
            continue;
        pages->items[i].at[OMT_AXIS_POSITION] = 0;
        if (!plain || i < kept)
            scan->summary->doubt = "its OME-XML leaves out some of its pages";
    }
}

static void apply(omt_tiff_scan *scan, const omt_ome_xml *ome, const char *uuid)
{
    for (int i = 0; i < scan->pages->count; i++)
        scan->pages->items[i].at[OMT_AXIS_POSITION] = UNPLACED;
    scan->promised = 0;
    scan->summary->sizes[OMT_AXIS_POSITION] = ome->image_count;
    place_runs(scan, ome, uuid);
    settle_unplaced(scan);
}

int omt_tiff_label_ome(omt_tiff_scan *scan, omt_error *error)
{
    if (!omt_tiff_is_ome(scan->description))
        return 0;
    omt_ome_xml *own;
    int err = omt_ome_xml_parse(&own, scan->description);
    const omt_ome_xml *ome = own;
    const char *doubt = "its OME-XML cannot be read";
    if (!err && own->metadata_file) {
        err = load_companion(scan, own->metadata_file);
        ome = scan->context->companion;
        doubt = "the file that holds its OME-XML is not beside it, or cannot be read";
    }
    if (!err && ome && ome->image_count)
        apply(scan, ome, own->uuid);
    else
        scan->summary->doubt = doubt;
    omt_ome_xml_destroy(&own);
    return err == OMT_ENOMEM ? OMT_FAIL_MEMORY(error) : 0;
}
