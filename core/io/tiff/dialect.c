/* What the dialects have in common. */
#include "dialect.h"

#include <math.h>
#include <string.h>

#include "text.h"

void omt_tiff_scan_arrange(omt_tiff_scan *scan, const omt_tiff_dimension *dimensions, int count,
                           int64_t first)
{
    /* Products are doubles, since the sizes come from the file. */
    double sizes[OMT_AXES] = {1, 1, 1, 1};
    for (int d = 0; d < count; d++)
        sizes[dimensions[d].axis] *= dimensions[d].size;
    for (int axis = 0; axis < OMT_AXES; axis++)
        scan->summary->sizes[axis] = omt_tiff_axis_size(sizes[axis]);

    for (int i = 0; i < scan->pages->count; i++) {
        int64_t rest = first + i, at[OMT_AXES] = {0}, stride[OMT_AXES] = {1, 1, 1, 1};
        for (int d = 0; d < count && rest; d++) {
            int axis = dimensions[d].axis, size = dimensions[d].size;
            at[axis] += rest % size * stride[axis];
            stride[axis] *= size;
            rest /= size;
        }
        at[OMT_AXIS_TIME] += rest * stride[OMT_AXIS_TIME];
        for (int axis = 0; axis < OMT_AXES; axis++)
            scan->pages->items[i].at[axis] = (int)at[axis];
    }
}

static uint64_t lower_limit(uint64_t limit, uint64_t start, uint64_t obstacle)
{
    return obstacle > start && obstacle < limit ? obstacle : limit;
}

/* The first byte after `start` that is known not to be a pixel. */
static uint64_t find_end_of_pixels(const omt_tiff_scan *scan, uint64_t start)
{
    const omt_tiff_file *file = scan->file;
    uint64_t end = lower_limit(file->size, start, scan->missing_directory);
    end = lower_limit(end, start, file->next_directory);
    for (int i = 0; i < scan->pages->count; i++)
        end = lower_limit(end, start, scan->pages->items[i].directory);
    for (int i = 0; i < file->tag_count; i++)
        end = lower_limit(end, start, omt_tiff_tag_at(file, i).offset);
    return end;
}

int omt_tiff_scan_extend(omt_tiff_scan *scan, omt_error *error)
{
    omt_tiff_pages *pages = scan->pages;
    omt_tiff_page page = pages->items[0];
    uint64_t start = page.data, bytes = omt_tiff_page_bytes(&page.format);
    if (!start || (pages->count > 1 && !scan->summary->cut))
        return 0;
    for (int i = 1; i < pages->count; i++)
        if (pages->items[i].data != start + i * bytes)
            return 0;

    uint64_t room = (find_end_of_pixels(scan, start) - start) / bytes;
    int64_t count = (int64_t)fmin(scan->promised, (double)room);
    if (count <= pages->count)
        return 0;
    int err = omt_tiff_pages_reserve(pages, count, error);
    while (!err && pages->count < count) {
        page.data = start + pages->count * bytes;
        page.number = page.at[OMT_AXIS_TIME] = pages->count;
        pages->items[pages->count++] = page;
    }
    if (scan->summary->cut && pages->count == scan->promised) {
        scan->summary->cut = false;
        omt_warn(scan->context->warnings, "truncated",
                 "%s: it is truncated, but all %d pages that it announces are complete", scan->path,
                 pages->count);
    }
    return err;
}

void omt_tiff_scan_drop_thumbnails(omt_tiff_scan *scan, int kept)
{
    omt_tiff_pages *pages = scan->pages;
    int count = pages->count;
    while (count > kept && count > 1 &&
           pages->items[count - 1].format.width < pages->items[count - 2].format.width &&
           pages->items[count - 1].format.height < pages->items[count - 2].format.height)
        count--;
    if (count < pages->count)
        omt_warn(scan->context->warnings, "small_pages_skipped",
                 "%s: the smaller pages at its end, from page %d on, were taken for thumbnails and skipped",
                 scan->path, pages->items[count].number + 1);
    pages->count = count;
}

double omt_tiff_scan_unit_um(const omt_tiff_scan *scan, const char *name)
{
    double unit_um = omt_tiff_unit_um(name);
    if (isnan(unit_um) && name[0] && strncasecmp(name, "pixel", 5) != 0)
        omt_warn(scan->context->warnings, "unknown_unit",
                 "%s: its pixel size is in '%.30s', which is no known length; set camera.pixel_size_um",
                 scan->path, name);
    return unit_um;
}

void omt_tiff_page_set_pixel_size(omt_tiff_page *page, double x_um, double y_um)
{
    bool stated = x_um > 0 && y_um > 0 && isfinite(x_um) && isfinite(y_um);
    page->pixel_um[0] = stated ? x_um : NAN;
    page->pixel_um[1] = stated ? y_um : NAN;
}

void omt_tiff_scan_set_pixel_size(omt_tiff_scan *scan, double x_um, double y_um)
{
    for (int i = 0; i < scan->pages->count; i++)
        omt_tiff_page_set_pixel_size(&scan->pages->items[i], x_um, y_um);
}

void omt_tiff_read_resolution(const omt_tiff_file *file, double x_unit_um, double y_unit_um,
                              double pixel_um[2])
{
    double x = omt_tiff_tag_number(file, TIFFTAG_XRESOLUTION);
    double y = omt_tiff_find_tag(file, TIFFTAG_YRESOLUTION).count
                   ? omt_tiff_tag_number(file, TIFFTAG_YRESOLUTION)
                   : x;
    pixel_um[0] = omt_tiff_resolution_is_default(x, x_unit_um) ? NAN : x_unit_um / x;
    pixel_um[1] = omt_tiff_resolution_is_default(y, y_unit_um) ? NAN : y_unit_um / y;
}
