/* MetaMorph. An STK file has one directory, with all planes in a row and their count in a private tag.
 * Its newer TIFF files are ordinary, with the calibration as XML properties in the description. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "dialect.h"
#include "text.h"

enum { TAG_SETTINGS = 33628, TAG_PLANES = 33629, TAG_WAVELENGTHS = 33630 };
enum { CALIBRATED = 3, X_CALIBRATION = 4, Y_CALIBRATION = 5, CALIBRATION_UNIT = 6 };
enum { MAX_SETTINGS = 4096, MAX_WAVELENGTHS = 64 };

/* The settings are pairs of a key and a value, or the value's offset. Returns 0 for a missing one. */
static uint64_t find_setting(const omt_tiff_file *file, uint64_t key)
{
    omt_tiff_tag tag = omt_tiff_find_tag(file, TAG_SETTINGS);
    for (uint64_t i = 0; tag.type == TIFF_LONG && i < tag.count && i < MAX_SETTINGS; i++)
        if (omt_tiff_read_number(file, tag.offset + 8 * i, 4) == key)
            return omt_tiff_read_number(file, tag.offset + 8 * i + 4, 4);
    return 0;
}

static void read_stk_pixel_size(omt_tiff_scan *scan)
{
    const omt_tiff_file *file = scan->file;
    uint64_t x = find_setting(file, X_CALIBRATION), y = find_setting(file, Y_CALIBRATION);
    uint64_t text = find_setting(file, CALIBRATION_UNIT);
    if (!find_setting(file, CALIBRATED) || !x || !y || !text)
        return;
    char unit[40] = "";
    uint64_t length = omt_tiff_read_number(file, text, 4);
    omt_tiff_read_bytes(file->fd, text + 4, unit, length < sizeof unit ? length : sizeof unit - 1);
    double unit_um = omt_tiff_scan_unit_um(scan, unit);
    omt_tiff_scan_set_pixel_size(scan, unit_um * omt_tiff_read_fraction(file, x),
                                 unit_um * omt_tiff_read_fraction(file, y));
}

/* Planes of different wavelengths are channels, numbered as they first appear. */
static void read_channels(omt_tiff_scan *scan)
{
    omt_tiff_tag tag = omt_tiff_find_tag(scan->file, TAG_WAVELENGTHS);
    if (tag.type != TIFF_RATIONAL || tag.count < (uint64_t)scan->pages->count)
        return;
    if (!omt_tiff_holds(scan->file, tag.offset, tag.bytes)) {
        scan->summary->doubt = "its list of wavelengths is cut off";
        return;
    }
    double wavelengths[MAX_WAVELENGTHS];
    int seen[MAX_WAVELENGTHS] = {0}, count = 0;
    for (int i = 0; i < scan->pages->count; i++) {
        double wavelength = fmax(omt_tiff_read_fraction(scan->file, tag.offset + 8ULL * i), 0);
        int channel = 0;
        while (channel < count && wavelengths[channel] != wavelength)
            channel++;
        if (channel == MAX_WAVELENGTHS) {
            scan->summary->doubt = "it scans through many wavelengths";
            return;
        }
        if (channel == count)
            wavelengths[count++] = wavelength;
        scan->pages->items[i].at[OMT_AXIS_CHANNEL] = channel;
        scan->pages->items[i].at[OMT_AXIS_TIME] = seen[channel]++;
    }
}

/* Copies the value of <prop id="..." type="..." value="..."/>; empty if there is none. */
static const char *read_property(const char *description, const char *id, char value[40])
{
    const char *at = strstr(description, id);
    at = at ? strstr(at, "value=\"") : NULL;
    snprintf(value, 40, "%.*s", at ? (int)strcspn(at + 7, "\"") : 0, at ? at + 7 : "");
    return value;
}

static void read_xml_pixel_size(omt_tiff_scan *scan)
{
    const char *text = scan->description;
    char value[40];
    if (strcmp(read_property(text, "\"spatial-calibration-state\"", value), "on") != 0)
        return;
    double unit_um = omt_tiff_scan_unit_um(scan, read_property(text, "\"spatial-calibration-units\"", value));
    double x = omt_tiff_parse_number(read_property(text, "\"spatial-calibration-x\"", value));
    double y = omt_tiff_parse_number(read_property(text, "\"spatial-calibration-y\"", value));
    omt_tiff_scan_set_pixel_size(scan, unit_um * x, unit_um * y);
}

int omt_tiff_label_metamorph(omt_tiff_scan *scan, omt_error *error)
{
    uint64_t planes = omt_tiff_find_tag(scan->file, TAG_PLANES).count;
    if (planes > 1 && scan->pages->count == 1) {
        if (!scan->pages->items[0].data)
            return OMT_FAIL(
                error, OMT_EINVAL,
                "a compressed STK stack cannot be read; save it uncompressed or as multi-page TIFF");
        scan->promised = (double)planes;
        int err = omt_tiff_scan_extend(scan, error);
        if (err)
            return err;
        read_channels(scan);
    }
    read_stk_pixel_size(scan);
    if (!strncmp(scan->description, "<MetaData>", 10))
        read_xml_pixel_size(scan);
    return 0;
}
