/* One image of a recording: how it is stored, where it lies, and its place on the recording's axes. */
#pragma once

#include "base/frame.h"
#include "file.h"

enum { OMT_TIFF_MAX_PAGES = 1 << 22 }; /* of a recording, with each channel counted */

enum { OMT_AXIS_CHANNEL, OMT_AXIS_Z, OMT_AXIS_POSITION, OMT_AXIS_TIME, OMT_AXES };

typedef struct {
    const char *name;
    int format, bits; /* format is one of libtiff's SAMPLEFORMAT_* */
    omt_pixel_type delivered;
} omt_tiff_type;

typedef struct {
    const omt_tiff_type *type; /* a constant: equal types have equal addresses */
    int width, height;
    uint16_t samples;  /* per pixel, as stored */
    uint16_t channels; /* how many of them are images in their own right */
    bool rgb;          /* the first three must be equal */
} omt_tiff_format;

typedef struct {
    omt_tiff_format format;
    uint64_t directory;
    uint64_t data;      /* where its pixels start, if they are uncompressed and in one piece; else 0 */
    double pixel_um[2]; /* x and y; NaN if unstated */
    bool has_origin;
    int origin_px[2]; /* of the frame on the sensor */
    int at[OMT_AXES]; /* each counts from 0 */
    int file, number; /* which file of the recording and which page of the file, from 0 */
    int sample;
} omt_tiff_page;

typedef struct {
    omt_tiff_page *items;
    int count, capacity;
} omt_tiff_pages;

/* Describes the current directory's format and data, and zeroes the rest of the page.
 * Returns 0, an error code, or OMT_TIFF_CUT if some of its pixels are not in the file. */
int omt_tiff_page_describe(omt_tiff_file *file, omt_tiff_page *page, omt_error *error);

/* The stored bytes of a row of that many samples. */
uint64_t omt_tiff_row_bytes(const omt_tiff_type *type, uint64_t samples);

/* The stored bytes of a whole page with interleaved samples. */
uint64_t omt_tiff_page_bytes(const omt_tiff_format *format);

/* Makes room for `count` pages in all. Fails past OMT_TIFF_MAX_PAGES. */
int omt_tiff_pages_reserve(omt_tiff_pages *pages, int64_t count, omt_error *error);
