/* Zeiss LSM: a binary record in a private tag. Channels are the samples of a page; planes change fastest,
 * then time, then positions. */
#include <string.h>

#include "dialect.h"
#include "text.h"

/* Offsets in the record. */
enum {
    LENGTH = 4,
    PLANES = 16,
    TIMES = 24,
    VOXEL_X = 40,
    VOXEL_Y = 48,
    SCAN_TYPE = 88,
    POSITIONS = 264,
    TILES = 268
};
enum { SCAN_STACK = 0, SCAN_TIME_SERIES = 3, SCAN_STACK_SERIES = 6 };

/* Older versions have a shorter record. */
static int read_size(const omt_tiff_file *file, uint64_t record, uint64_t field)
{
    if (field + 4 > omt_tiff_read_number(file, record + LENGTH, 4))
        return 1;
    return omt_tiff_axis_size((int32_t)omt_tiff_read_number(file, record + field, 4));
}

static double read_metres_as_um(const omt_tiff_file *file, uint64_t offset)
{
    uint64_t bits = omt_tiff_read_number(file, offset, 8);
    double metres;
    memcpy(&metres, &bits, sizeof metres);
    return 1e6 * metres;
}

int omt_tiff_label_lsm(omt_tiff_scan *scan, omt_error *error)
{
    const omt_tiff_file *file = scan->file;
    omt_tiff_tag tag = omt_tiff_find_tag(file, OMT_TAG_LSM);
    if (!tag.count)
        return 0;
    if (file->size > UINT32_MAX)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "an LSM file over 4 GB does not say where its frames are; export it as OME-TIFF");
    if (tag.bytes < SCAN_TYPE + 2 || !omt_tiff_holds(file, tag.offset, tag.bytes)) {
        scan->summary->doubt = "its LSM record is cut off";
        return 0;
    }
    uint64_t type = omt_tiff_read_number(file, tag.offset + SCAN_TYPE, 2);
    if (type != SCAN_STACK && type != SCAN_TIME_SERIES && type != SCAN_STACK_SERIES)
        return OMT_FAIL(error, OMT_EINVAL, "it is a line, point or x-z scan; record x-y frames");

    omt_tiff_dimension order[] = {{OMT_AXIS_Z, read_size(file, tag.offset, PLANES)},
                                  {OMT_AXIS_TIME, read_size(file, tag.offset, TIMES)},
                                  {OMT_AXIS_POSITION, read_size(file, tag.offset, POSITIONS)},
                                  {OMT_AXIS_POSITION, read_size(file, tag.offset, TILES)}};
    scan->promised = (double)order[0].size * order[1].size * order[2].size * order[3].size;
    omt_tiff_scan_arrange(scan, order, 4, 0);
    omt_tiff_scan_set_pixel_size(scan, read_metres_as_um(file, tag.offset + VOXEL_X),
                                 read_metres_as_um(file, tag.offset + VOXEL_Y));
    return 0;
}
