/* Writes an OME-TIFF (schema 2016-06) plane by plane: every channel of one time point, then the next.
 * One thread at a time may use a file. Failures are those of io/tiff/writer.h. */
#pragma once

#include "base/frame.h"
#include "base/result.h"

typedef struct omt_ome_writer omt_ome_writer;

typedef struct {
    const char *name;
    const char *unit; /* NULL or empty for a pure number. Stored as the channel's map annotation "unit" */
} omt_ome_channel;

typedef struct {
    int width, height;
    omt_pixel_type type;
    double pixel_size_um; /* 0 or NaN: unstated */
    double interval_s;    /* between time points; 0 or NaN: unstated */
    int channel_count;
    const omt_ome_channel *channels; /* they are copied */
    int64_t expected_times;          /* an upper bound; INT64_MAX if there is none */
} omt_ome_format;

/* Makes or empties the file. */
int omt_ome_writer_open(omt_ome_writer **out, const char *path, const omt_ome_format *format,
                        omt_error *error);

/* The same for results like `model`, which is not added: a float32 channel per map, a pixel per cell. */
int omt_ome_writer_open_for_result(omt_ome_writer **out, const char *path, const omt_result *model,
                                   int64_t expected_times, omt_error *error);

/* Adds the next plane. */
int omt_ome_writer_add(omt_ome_writer *ome, const omt_image *plane, omt_error *error);

/* Adds a time point to a file from omt_ome_writer_open_for_result. Refuses a result whose grid, pixel size or
 * maps are not the model's (OMT_EINVAL) or one too many (OMT_ELIMIT), and stays usable. */
int omt_ome_writer_add_result(omt_ome_writer *ome, const omt_result *result, omt_error *error);

/* States how many time points came, and closes the file. Fails if none did, or the last lacks a channel. */
int omt_ome_writer_finish(omt_ome_writer *ome, omt_error *error);

/* Removes the file unless it was finished. */
void omt_ome_writer_destroy(omt_ome_writer **ome);
