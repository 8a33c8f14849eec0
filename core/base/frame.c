#include "frame.h"

#include <inttypes.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "floats.h"
#include "wide.h"

static const struct {
    const char *name;
    size_t bytes;
    double maximum;
} PIXEL_TYPES[OMT_PIXEL_TYPES] = {
    [OMT_UINT8] = {"uint8", 1, UINT8_MAX},    [OMT_UINT16] = {"uint16", 2, UINT16_MAX},
    [OMT_INT16] = {"int16", 2, INT16_MAX},    [OMT_UINT32] = {"uint32", 4, UINT32_MAX},
    [OMT_FLOAT32] = {"float32", 4, INFINITY},
};

size_t omt_pixel_bytes(omt_pixel_type type)
{
    return PIXEL_TYPES[type].bytes;
}

const char *omt_pixel_name(omt_pixel_type type)
{
    return PIXEL_TYPES[type].name;
}

bool omt_pixel_parse(const char *name, omt_pixel_type *type)
{
    for (*type = 0; *type < OMT_PIXEL_TYPES; ++*type)
        if (!strcmp(name, PIXEL_TYPES[*type].name))
            return true;
    return false;
}

double omt_pixel_maximum(omt_pixel_type type)
{
    return PIXEL_TYPES[type].maximum;
}

const char *omt_role_name(omt_role role)
{
    static const char *const NAMES[OMT_ROLES] = {"sample", "reference", "dark"};
    return NAMES[role];
}

bool omt_role_parse(const char *name, omt_role *role)
{
    for (*role = 0; *role < OMT_ROLES; ++*role)
        if (!strcmp(name, omt_role_name(*role)))
            return true;
    return false;
}

size_t omt_image_bytes(const omt_image *image)
{
    return (size_t)image->width * image->height * omt_pixel_bytes(image->type);
}

int omt_image_check_size(int64_t width, int64_t height, omt_pixel_type type, omt_error *error)
{
    if (width < 1 || height < 1)
        return OMT_FAIL(error, OMT_EINVAL, "a frame of %" PRId64 " x %" PRId64 " pixels is empty", width,
                        height);
    if (width > OMT_MAX_SIDE_PX || height > OMT_MAX_SIDE_PX ||
        width * height * omt_pixel_bytes(type) > OMT_MAX_FRAME_BYTES)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "a frame of %" PRId64 " x %" PRId64
                        " pixels is past the limit of %d a side and %d MiB; crop or bin it",
                        width, height, OMT_MAX_SIDE_PX, OMT_MAX_FRAME_BYTES >> 20);
    return 0;
}

#define CONVERT(type, source, count, values)                                                                 \
    for (int i = 0; i < (count); i++) {                                                                      \
        type pixel;                                                                                          \
        memcpy(&pixel, (source) + i * sizeof pixel, sizeof pixel);                                           \
        (values)[i] = (float)pixel;                                                                          \
    }

const void *omt_image_pixel(const omt_image *image, int y, int x)
{
    return (const char *)image->pixels + ((size_t)y * image->width + x) * omt_pixel_bytes(image->type);
}

void omt_image_read_row(const omt_image *image, int row, float *values)
{
    omt_image_read_run(image, row, 0, image->width, values);
}

void omt_image_prefetch_run(const omt_image *image, int y, int x, int count)
{
    if (y >= 0 && y < image->height)
        omt_floats_prefetch(omt_image_pixel(image, y, x), count * omt_pixel_bytes(image->type));
}

OMT_WIDE void omt_image_read_run(const omt_image *image, int y, int x, int count, float *values)
{
    const char *source = omt_image_pixel(image, y, x);
    switch (image->type) {
    case OMT_UINT8:
        CONVERT(uint8_t, source, count, values)
        break;
    case OMT_UINT16:
        CONVERT(uint16_t, source, count, values)
        break;
    case OMT_INT16:
        CONVERT(int16_t, source, count, values)
        break;
    case OMT_UINT32:
        CONVERT(uint32_t, source, count, values)
        break;
    default:
        memcpy(values, source, count * sizeof *values);
    }
}

omt_frame_info omt_frame_info_unstated(void)
{
    return (omt_frame_info){.frame = -1,
                            .set = -1,
                            .set_index = -1,
                            .set_size = -1,
                            .q_rad_per_um = {NAN, NAN},
                            .phase_rad = NAN,
                            .pixel_size_um = NAN,
                            .recorded_pixel_size_um = NAN,
                            .origin_x_px = NAN,
                            .origin_y_px = NAN,
                            .exposure_s = NAN,
                            .time_s = NAN,
                            .reference_frames = -1};
}

void *omt_frame_allocate(omt_frame *frame, int width, int height, omt_pixel_type type)
{
    *frame = (omt_frame){.image = {width, height, type, NULL}, .info = omt_frame_info_unstated()};
    frame->image.pixels = frame->owner = malloc(omt_image_bytes(&frame->image));
    frame->release = free;
    return frame->owner;
}

typedef struct {
    atomic_int holders;
    omt_frame frame;
} shared_pixels;

static void release_share(void *owner)
{
    shared_pixels *shared = owner;
    if (atomic_fetch_sub(&shared->holders, 1) > 1)
        return;
    omt_frame_release(&shared->frame);
    free(shared);
}

int omt_frame_share(omt_frame *frame, omt_frame *copy)
{
    *copy = (omt_frame){0};
    shared_pixels *shared = malloc(sizeof *shared);
    if (!shared)
        return OMT_ENOMEM;
    atomic_init(&shared->holders, 2);
    shared->frame = *frame;
    frame->release = release_share;
    frame->owner = shared;
    *copy = *frame;
    return 0;
}

void omt_frame_release(omt_frame *frame)
{
    if (frame->release)
        frame->release(frame->owner);
    frame->release = NULL;
    frame->image.pixels = frame->owner = NULL;
}
