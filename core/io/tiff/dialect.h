/* The ways in which writers say what a file's pages are. Private to the TIFF index. */
#pragma once

#include "index.h"

/* A file while it is indexed. A dialect gets it with at least one page, whose directory is current. The pages
 * are a plain sequence in time, with the pixel size of their resolution tags, until it says otherwise. */
typedef struct {
    const char *path;
    omt_tiff_file *file;
    const char *description; /* of the first page; may be empty */
    omt_tiff_context *context;
    omt_tiff_pages *pages;
    omt_tiff_summary *summary;
    double promised;            /* the pages that the metadata says this file has; 0 if unstated */
    uint64_t missing_directory; /* where the chain was cut; else 0 */
} omt_tiff_scan;

/* An axis along which pages are stored. */
typedef struct {
    int axis, size;
} omt_tiff_dimension;

/* Each does nothing unless the file is of its kind. */
int omt_tiff_label_imagej(omt_tiff_scan *scan, omt_error *error);
int omt_tiff_label_tifffile(omt_tiff_scan *scan, omt_error *error);
int omt_tiff_label_metamorph(omt_tiff_scan *scan, omt_error *error);
int omt_tiff_label_lsm(omt_tiff_scan *scan, omt_error *error);
int omt_tiff_label_scanimage(omt_tiff_scan *scan, omt_error *error);
int omt_tiff_label_ome(omt_tiff_scan *scan, omt_error *error);
int omt_tiff_label_micromanager(omt_tiff_scan *scan, omt_error *error);

bool omt_tiff_is_ome(const char *description);

/* Places the pages on the dimensions, of which the first changes fastest; pages past their product continue
 * in time. The first page has index `first`. Dimensions that share an axis are merged. */
void omt_tiff_scan_arrange(omt_tiff_scan *scan, const omt_tiff_dimension *dimensions, int count,
                           int64_t first);

/* Adds the frames, up to `promised` in all, that follow the first one's pixels with no directory of their
 * own. */
int omt_tiff_scan_extend(omt_tiff_scan *scan, omt_error *error);

/* Drops ever smaller pages from the end, which are thumbnails that lack the mark. Keeps `kept` at least. */
void omt_tiff_scan_drop_thumbnails(omt_tiff_scan *scan, int kept);

/* Micrometres per unit. NaN for none, for pixels and, with a warning, for a name that is not known. */
double omt_tiff_scan_unit_um(const omt_tiff_scan *scan, const char *name);

/* Gives every page this pixel size; anything but a positive number is unstated. */
void omt_tiff_scan_set_pixel_size(omt_tiff_scan *scan, double x_um, double y_um);
void omt_tiff_page_set_pixel_size(omt_tiff_page *page, double x_um, double y_um);

/* The pixel size in the current directory's resolution tags, taken to be in these units. */
void omt_tiff_read_resolution(const omt_tiff_file *file, double x_unit_um, double y_unit_um,
                              double pixel_um[2]);
