/* Python's tifffile: the array's shape, and perhaps a letter for each axis, as JSON in the description. */
#include <string.h>

#include "dialect.h"
#include "text.h"

enum { MAX_DIMENSIONS = 32, MAX_DESCRIPTION_BYTES = 16 << 20 };

static int axis_of(char letter)
{
    if (letter == 'Z')
        return OMT_AXIS_Z;
    if (strchr("CSE", letter))
        return OMT_AXIS_CHANNEL;
    return strchr("RM", letter) ? OMT_AXIS_POSITION : OMT_AXIS_TIME;
}

static int size_at(const json_t *shape, int index)
{
    return omt_tiff_axis_size(json_number_value(json_array_get(shape, index)));
}

/* How many of the shape's leading sizes count pages; -1 if the others do not make up a page. */
static int count_outer(const json_t *shape, const omt_tiff_format *format)
{
    double wanted = (double)format->width * format->height * format->samples, inner = 1;
    int count = (int)json_array_size(shape);
    while (count && inner < wanted)
        inner *= size_at(shape, --count);
    return inner == wanted && count <= MAX_DIMENSIONS ? count : -1;
}

static int apply(omt_tiff_scan *scan, const json_t *root, omt_error *error)
{
    const json_t *shape = json_object_get(root, "shape");
    int count = count_outer(shape, &scan->pages->items[0].format);
    if (count < 1)
        return 0;
    const char *letters = json_string_value(json_object_get(root, "axes"));
    bool named = letters && strlen(letters) == json_array_size(shape);
    omt_tiff_dimension order[MAX_DIMENSIONS];
    scan->promised = 1;
    for (int i = 0; i < count; i++) {
        order[count - 1 - i] =
            (omt_tiff_dimension){named ? axis_of(letters[i]) : OMT_AXIS_TIME, size_at(shape, i)};
        scan->promised *= size_at(shape, i);
    }
    /* Its "truncated" means that only the first frame has a directory. */
    bool extend = scan->summary->cut || json_is_true(json_object_get(root, "truncated"));
    int err = extend ? omt_tiff_scan_extend(scan, error) : 0;
    if (!err)
        omt_tiff_scan_arrange(scan, order, count, 0);
    return err;
}

int omt_tiff_label_tifffile(omt_tiff_scan *scan, omt_error *error)
{
    if (scan->description[0] != '{' || strlen(scan->description) > MAX_DESCRIPTION_BYTES)
        return 0;
    json_t *root = json_loads(scan->description, 0, NULL);
    if (!root && strstr(scan->description, "\"axes\""))
        scan->summary->doubt = "the JSON that names its axes cannot be read";
    int err = apply(scan, root, error);
    json_decref(root);
    return err;
}
