/* ImageJ: lines of key=value in the first page's description. Channels change fastest, then slices. */
#include <math.h>
#include <string.h>

#include "dialect.h"
#include "text.h"

static void read_pixel_size(omt_tiff_scan *scan)
{
    char x_unit[40], y_unit[40];
    if (!omt_tiff_text_value(scan->description, "unit", x_unit, sizeof x_unit))
        return;
    bool differs = omt_tiff_text_value(scan->description, "yunit", y_unit, sizeof y_unit);
    double pixel_um[2];
    omt_tiff_read_resolution(scan->file, omt_tiff_scan_unit_um(scan, x_unit),
                             omt_tiff_scan_unit_um(scan, differs ? y_unit : x_unit), pixel_um);
    omt_tiff_scan_set_pixel_size(scan, pixel_um[0], pixel_um[1]);
}

static int read_size(const omt_tiff_scan *scan, const char *key)
{
    return omt_tiff_axis_size(omt_tiff_text_number(scan->description, key));
}

int omt_tiff_label_imagej(omt_tiff_scan *scan, omt_error *error)
{
    if (strncmp(scan->description, "ImageJ=", 7) != 0 && strncmp(scan->description, "SCIFIO=", 7) != 0)
        return 0;
    int channels = read_size(scan, "channels"), slices = read_size(scan, "slices");
    int frames = read_size(scan, "frames"), images = read_size(scan, "images");
    /* Some writers count the samples of a pixel as channels. */
    if (channels == scan->pages->items[0].format.samples && images == (double)slices * frames)
        channels = 1;
    double product = (double)channels * slices * frames;
    scan->promised = images > 1 ? images : product;
    int err = omt_tiff_scan_extend(scan, error);
    if (err)
        return err;

    omt_tiff_dimension order[] = {
        {OMT_AXIS_CHANNEL, channels}, {OMT_AXIS_Z, slices}, {OMT_AXIS_TIME, frames}};
    char stated[8];
    if (omt_tiff_text_value(scan->description, "order", stated, sizeof stated) &&
        strcasecmp(stated, "czt") != 0)
        scan->summary->doubt = "its ImageJ description states an unusual order of axes";
    omt_tiff_scan_arrange(scan, order, 3, 0);
    read_pixel_size(scan);
    if (!isnan(omt_tiff_text_number(scan->description, "cf")))
        omt_warn(scan->context->warnings, "values_uncalibrated",
                 "%s: ImageJ shows its values through a calibration function; the stored values are used, so "
                 "camera.offset_adu must refer to those",
                 scan->path);
    return 0;
}
