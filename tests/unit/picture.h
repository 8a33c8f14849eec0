/* For tests that draw: where a colour lies in a PNG file. */
#pragma once

#include <cairo.h>

#include "check.h"

/* The pixels of exactly one colour: how many, and their bounds. */
typedef struct {
    int count, left, top, right, bottom;
} patch;

static inline patch find_colour_left_of(const char *path, uint32_t colour, int limit)
{
    cairo_surface_t *image = cairo_image_surface_create_from_png(path);
    assert_int_equal(cairo_surface_status(image), CAIRO_STATUS_SUCCESS);
    const uint32_t *pixels = (const uint32_t *)cairo_image_surface_get_data(image);
    int width = cairo_image_surface_get_width(image), height = cairo_image_surface_get_height(image);
    patch found = {0, width, height, 0, 0};
    /* Only the corners of 2 x 2 blocks count, so that the soft edges of letters never match. */
    for (int y = 0; y < height - 1; y++)
        for (int x = 0; x < width - 1 && x < limit; x++) {
            int same = 0;
            while (same < 4 && (pixels[(y + same / 2) * width + x + same % 2] & 0xffffff) == colour)
                same++;
            if (same == 4)
                found = (patch){found.count + 1, x < found.left ? x : found.left,
                                y < found.top ? y : found.top, x > found.right ? x : found.right, y};
        }
    cairo_surface_destroy(image);
    return found;
}

static inline patch find_colour(const char *path, uint32_t colour)
{
    return find_colour_left_of(path, colour, INT32_MAX);
}
