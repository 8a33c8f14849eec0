/* Turns runs of raw pixels into counts above the offset: applies the camera's maps, repairs lone faulty
 * pixels, and notices those that cannot be repaired. */
#pragma once

#include "kernels.h"
#include "stamp.h"

/* What a mark weighs for a pixel that has no usable value. A saturated one weighs 1. */
#define OMT_MARK_UNUSABLE 1e12F

typedef struct {
    const omt_kernels *kernels;
    const omt_image *image;
    const omt_sensor *sensor;
    omt_stamp stamp;
    float limit;     /* pixels from here on are saturated */
    float spike_adu; /* as in the sensor */

    size_t seen_bytes; /* how far it has looked ahead */

    /* Gathered as rows are loaded. */
    float peak;        /* of the raw pixels that were not repaired */
    int bad;           /* pixels that would get a mark */
    int repaired, hot; /* the second counts those of the first that were finite */
} omt_rows;

omt_rows omt_rows_begin(const omt_kernels *kernels, const omt_image *image, const omt_sensor *sensor);

/* Call it before each band, with the row at which the next one ends. */
void omt_rows_prefetch_pages(omt_rows *rows, int y);

/* Asks for the memory that loading a run will read. */
void omt_rows_prefetch_run(const omt_rows *rows, int y, int x, int count);

/* `values` needs two spare places before it, and OMT_PADDING after. */
void omt_rows_load(omt_rows *rows, int y, int x, int count, float *values);

/* For each strip of the `count` rows from y on, the last one too, sets OMT_STRIP_SEEN unless all of it is
 * masked or outside the frame, and OMT_STRIP_CHANGED unless the raw pixels may be offered to the kernel. */
void omt_rows_survey_band(const omt_rows *rows, int y, int count, unsigned char *strips);

/* Such a band, for the kernel to sum unless it finds it suspect. */
omt_band omt_rows_offer_band(const omt_rows *rows, int y, int count);

/* Writes each pixel's mark in place of its value. */
void omt_rows_mark(const omt_rows *rows, int y, int x, int count, float *marks);

/* Once all rows are loaded: lowers the limit to the peak if pixels pile up there, as when a 12-bit camera
 * saturates in a 16-bit frame. Returns whether it did. */
bool omt_rows_find_clipping(omt_rows *rows);
