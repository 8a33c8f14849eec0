/* Writes an uncompressed TIFF stack page by page. Prints nothing. One thread at a time may use a writer. */
#pragma once

#include "base/frame.h"

typedef struct omt_tiff_writer omt_tiff_writer;

typedef struct {
    int width, height;
    omt_pixel_type type;
    int64_t expected_pages;  /* an upper bound; the file is a BigTIFF if that many would pass 4 GiB */
    double pixel_size_um;    /* 0 or NaN: unstated */
    const char *description; /* the first page's ImageDescription, or NULL; it is copied */
} omt_tiff_writer_format;

/* Makes or empties the file. Pass a draft path of io/folder.h to protect what is there. */
int omt_tiff_writer_open(omt_tiff_writer **out, const char *path, const omt_tiff_writer_format *format,
                         omt_error *error);

/* Refuses a page of another size or type (OMT_EINVAL) or one too many (OMT_ELIMIT), and stays usable.
 * After OMT_EIO every call fails. */
int omt_tiff_writer_add(omt_tiff_writer *writer, const omt_image *page, omt_error *error);

/* Closes the file; fails if it has no page. A `description`, unless NULL, replaces the first one and should
 * be no longer. Only omt_tiff_writer_destroy may follow. */
int omt_tiff_writer_finish(omt_tiff_writer *writer, const char *description, omt_error *error);

/* Removes the file unless it was finished. */
void omt_tiff_writer_destroy(omt_tiff_writer **writer);

/* Writes a whole file of one page, with no pixel size, or leaves none. */
int omt_tiff_write_page(const char *path, const omt_image *page, const char *description, omt_error *error);

/* The value of the SampleFormat tag. */
int omt_tiff_sample_format(omt_pixel_type type);
