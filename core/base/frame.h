/* A camera frame: its pixels, and what its sender said about it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "error.h"
#include "limits.h"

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

/* Asks for a run that will soon be read, unless its row is outside the image. */
void omt_image_prefetch_run(const omt_image *image, int y, int x, int count);

/* Makes a frame that owns uninitialised pixels, and returns them for writing; NULL when memory is out. */
void *omt_frame_allocate(omt_frame *frame, int width, int height, omt_pixel_type type);

/* Makes a second frame with the same pixels, which last until both are released. Returns OMT_ENOMEM, with the
 * copy empty, or 0. */
int omt_frame_share(omt_frame *frame, omt_frame *copy);

/* Gives the pixels back to their owner. Any thread; a second call does nothing. */
void omt_frame_release(omt_frame *frame);
