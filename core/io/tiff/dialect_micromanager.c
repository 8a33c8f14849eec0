/* Micro-Manager and NDTiff: every page has its own place and pixel size, as JSON in a private tag. Pages are
 * stored as they arrived, so this is the only description of them that always holds. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "dialect.h"
#include "text.h"

enum { TAG_METADATA = 51123, NDTIFF_MARK = 483729, MAX_INDEX = 1 << 29, MAX_METADATA_BYTES = 16 << 20 };

static const char *const INDEX_KEYS[OMT_AXES] = {"ChannelIndex", "SliceIndex", "PositionIndex", "FrameIndex"};

/* NDTiff's axes. Several cameras are channels, and the tiles of a grid are positions. */
static const char *const AXIS_KEYS[OMT_AXES][3] = {
    {"channel", "camera"}, {"z"}, {"position", "row", "column"}, {"time"}};

/* Old versions write numbers as strings. */
static double number_of(const json_t *value)
{
    return json_is_number(value) ? json_number_value(value) : omt_tiff_parse_number(json_string_value(value));
}

/* Names are numbered as they first appear in the recording. */
static double number_name(json_t *names, const json_t *parts)
{
    char *name = json_dumps(parts, JSON_COMPACT);
    if (name && !json_object_get(names, name))
        json_object_set_new(names, name, json_integer((json_int_t)json_object_size(names)));
    double index = name ? omt_json_get_number(names, name) : NAN;
    free(name);
    return index;
}

/* Takes the keys of one axis out of `axes`, and returns the page's index on it. */
static double take_index(const omt_tiff_scan *scan, json_t *axes, int axis)
{
    json_t *parts = json_array();
    for (int k = 0; k < 3 && AXIS_KEYS[axis][k]; k++) {
        json_array_append(parts, json_object_get(axes, AXIS_KEYS[axis][k]));
        json_object_del(axes, AXIS_KEYS[axis][k]);
    }
    double index = parts ? 0 : NAN;
    if (json_array_size(parts) == 1 && json_is_number(json_array_get(parts, 0)))
        index = json_number_value(json_array_get(parts, 0));
    else if (json_array_size(parts))
        index = number_name(json_array_get(scan->context->axis_names, axis), parts);
    json_decref(parts);
    return index;
}

/* False if the metadata does not say where the page belongs. */
static bool read_place(const omt_tiff_scan *scan, json_t *metadata, bool ndtiff, int at[OMT_AXES])
{
    /* Beside Axes, the index keys are there but always 0. */
    json_t *axes = json_object_get(metadata, "Axes");
    bool named = json_is_object(axes), stated = named;
    if (ndtiff && !named)
        return false;
    for (int axis = 0; axis < OMT_AXES; axis++) {
        const json_t *value = json_object_get(metadata, INDEX_KEYS[axis]);
        double index = named ? take_index(scan, axes, axis) : value ? number_of(value) : 0;
        if (!(fabs(index) < MAX_INDEX) || index != floor(index))
            return false;
        at[axis] = (int)index;
        stated = stated || value;
    }
    if (json_object_size(axes))
        omt_warn(scan->context->warnings, "unknown_axis",
                 "%s: it has an axis '%.40s', whose pages are all taken, in the order they were stored",
                 scan->path, json_object_iter_key(json_object_iter(axes)));
    return stated;
}

static json_t *parse(char *text)
{
    if (strlen(text) > MAX_METADATA_BYTES)
        return NULL;
    json_t *metadata = json_loads(text, JSON_DISABLE_EOF_CHECK, NULL);
    if (metadata)
        return metadata;
    /* Old versions write the computer's own encoding. */
    for (char *c = text; *c; c++)
        if ((unsigned char)*c > 127)
            *c = '?';
    return json_loads(text, JSON_DISABLE_EOF_CHECK, NULL);
}

/* The region is "x-y-width-height", or an array of those. */
static void read_origin(omt_tiff_page *page, const json_t *region)
{
    const char *text = json_string_value(region);
    page->has_origin = true;
    for (int axis = 0; axis < 2; axis++) {
        char *end = NULL;
        double value = text ? (double)strtol(text, &end, 10) : number_of(json_array_get(region, axis));
        page->has_origin &= value >= 0 && value <= 1e6 && (!text || (end > text && *end == '-'));
        if (!page->has_origin)
            return;
        page->origin_px[axis] = (int)value;
        text = text ? end + 1 : NULL;
    }
}

/* Returns as omt_tiff_seek, and sets *placed if the page's metadata gave it a place. */
static int label_page(omt_tiff_scan *scan, omt_tiff_page *page, bool ndtiff, bool *placed, omt_error *error)
{
    char *text = NULL;
    int err = omt_tiff_seek(scan->file, page->directory, error);
    if (!err)
        err = omt_tiff_tag_text(scan->file, TAG_METADATA, &text, error);
    if (err)
        return err;
    json_t *metadata = parse(text);
    free(text);
    int at[OMT_AXES];
    *placed = read_place(scan, metadata, ndtiff, at);
    if (*placed)
        memcpy(page->at, at, sizeof at);
    read_origin(page, json_object_get(metadata, "ROI"));
    const json_t *size = json_object_get(metadata, "PixelSizeUm");
    if (!size)
        size = json_object_get(metadata, "PixelSize_um");
    if (size)
        omt_tiff_page_set_pixel_size(page, number_of(size), number_of(size));
    json_decref(metadata);
    return 0;
}

/* When name.tif is full, the recording goes on in name_1.tif. */
static void note_next_file(const omt_tiff_scan *scan)
{
    const char *end = strstr(basename(scan->path), ".ome.tif");
    if (!end)
        end = strrchr(basename(scan->path), '.');
    char *next;
    if (!end || asprintf(&next, "%.*s_1%s", (int)(end - scan->path), scan->path, end) < 0)
        return;
    if (!access(next, F_OK))
        json_object_set_new_nocheck(scan->context->named_files, basename(next), json_true());
    free(next);
}

int omt_tiff_label_micromanager(omt_tiff_scan *scan, omt_error *error)
{
    if (!omt_tiff_find_tag(scan->file, TAG_METADATA).count)
        return 0;
    bool ndtiff = omt_tiff_read_number(scan->file, 8, 4) == NDTIFF_MARK;
    int placed_count = 0;
    for (int i = 0; i < scan->pages->count; i++) {
        bool placed = false;
        int err = label_page(scan, &scan->pages->items[i], ndtiff, &placed, error);
        if (err < 0)
            return err;
        if (err == OMT_TIFF_CUT) {
            scan->pages->count = i;
            scan->summary->cut = true;
        }
        placed_count += placed;
    }
    note_next_file(scan);
    if (placed_count == scan->pages->count) {
        /* The other descriptions count the pages of the whole set, or those that were planned. */
        scan->promised = 0;
        scan->summary->doubt = NULL;
        scan->summary->part = true;
    } else if (placed_count || !scan->promised) {
        scan->summary->doubt = "its Micro-Manager metadata does not place every page";
    }
    return 0;
}
