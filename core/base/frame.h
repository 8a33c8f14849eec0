/* A camera frame: its pixels, and what its sender said about it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "error.h"
#include "limits.h"

typedef enum { OMT_UINT8, OMT_UINT16, OMT_INT16, OMT_UINT32, OMT_FLOAT32, OMT_PIXEL_TYPES } omt_pixel_type;

typedef enum { OMT_ROLE_SAMPLE, OMT_ROLE_REFERENCE, OMT_ROLE_DARK, OMT_ROLES } omt_role;

typedef struct {
    int width, height;
    omt_pixel_type type;
    const void *pixels; /* row by row, in host byte order, without padding; may be unaligned */
} omt_image;

/* The keys of a frame's header. An unstated integer is -1, an unstated real number NaN. */
typedef struct {
    omt_role role;
    int64_t frame, set, set_index, set_size;
    double q_rad_per_um[2], phase_rad;
    double pixel_size_um, exposure_s, time_s;
    double origin_x_px, origin_y_px;              /* of the frame on the sensor */
    double recorded_pixel_size_um;                /* what a file said; the settings outrank it */
    char reference_name[OMT_MAX_NAME_LENGTH + 1]; /* empty: the engine makes one up */
    int64_t reference_frames; /* how many frames to average into one reference or dark frame */
} omt_frame_info;

typedef struct {
    omt_image image;
    omt_frame_info info;
    int sender;      /* frames of different senders never share a set */
    bool perishable; /* its source cannot wait for the engine */
    void (*release)(void *owner);
    void *owner;
} omt_frame;

size_t omt_pixel_bytes(omt_pixel_type type);
const char *omt_pixel_name(omt_pixel_type type);
bool omt_pixel_parse(const char *name, omt_pixel_type *type);
/* The largest value of an integer type; infinity for floats. */
double omt_pixel_maximum(omt_pixel_type type);

const char *omt_role_name(omt_role role);
bool omt_role_parse(const char *name, omt_role *role);

size_t omt_image_bytes(const omt_image *image);

/* Fails for an empty image, or one past the limits. */
int omt_image_check_size(int64_t width, int64_t height, omt_pixel_type type, omt_error *error);

const void *omt_image_pixel(const omt_image *image, int y, int x);

/* Converts `count` pixels of a row, or all of it, to floats. */
void omt_image_read_run(const omt_image *image, int y, int x, int count, float *values);
void omt_image_read_row(const omt_image *image, int row, float *values);

/* A sample with nothing stated. */
omt_frame_info omt_frame_info_unstated(void);

/* Makes a frame that owns uninitialised pixels, and returns them for writing; NULL when memory is out. */
void *omt_frame_allocate(omt_frame *frame, int width, int height, omt_pixel_type type);

/* Gives the pixels back to their owner. Any thread; a second call does nothing. */
void omt_frame_release(omt_frame *frame);

/* Fails unless the name is 1 to 64 letters, digits, '.', '_' or '-', and starts with a letter or digit. */
int omt_name_check(const char *name, omt_error *error);
