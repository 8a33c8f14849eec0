#include "png_file.h"

#include <errno.h>
#include <png.h>
#include <stdlib.h>

#include "base/wide.h"
#include "colour.h"
#include "io/disk.h"

OMT_WIDE static void unpack_row(const omt_colour *restrict colours, int width, unsigned char *restrict rgb)
{
    for (int x = 0; x < width; x++) {
        rgb[3 * x] = colours[x] >> 16;
        rgb[3 * x + 1] = colours[x] >> 8;
        rgb[3 * x + 2] = colours[x];
    }
}

static void abandon_png(png_structp png, png_const_charp message)
{
    (void)message;
    png_longjmp(png, 1);
}

/* cairo's own writer tries every filter on every row, which takes longer than all the drawing. A figure is
 * flat colour, which packs well with no filter and little effort. `rgb` has room for a row. */
static void encode_png(png_structp png, png_infop info, cairo_surface_t *surface, unsigned char *rgb)
{
    int width = cairo_image_surface_get_width(surface), height = cairo_image_surface_get_height(surface);
    png_set_IHDR(png, info, width, height, 8, PNG_COLOR_TYPE_RGB, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_set_sRGB(png, info, PNG_sRGB_INTENT_PERCEPTUAL);
    png_set_filter(png, PNG_FILTER_TYPE_DEFAULT, PNG_FILTER_NONE);
    png_set_compression_level(png, 3);
    png_write_info(png, info);
    for (size_t y = 0; y < (size_t)height; y++) {
        const unsigned char *row =
            cairo_image_surface_get_data(surface) + y * cairo_image_surface_get_stride(surface);
        unpack_row((const omt_colour *)row, width, rgb);
        png_write_row(png, rgb);
    }
    png_write_end(png, NULL);
}

/* libpng reports a failure by jumping back here. */
static bool try_encoding(png_structp png, png_infop info, cairo_surface_t *surface, unsigned char *rgb)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    encode_png(png, info, surface, rgb);
    return true;
}

static bool write_png(cairo_surface_t *surface, FILE *file)
{
    cairo_surface_flush(surface);
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, abandon_png, NULL);
    png_infop info = png_create_info_struct(png);
    unsigned char *rgb = calloc(cairo_image_surface_get_width(surface), 3);
    png_init_io(png, file);
    bool written = info && rgb && try_encoding(png, info, surface, rgb);
    free(rgb);
    png_destroy_write_struct(&png, &info);
    return written;
}

int omt_png_save(cairo_surface_t *surface, const char *path, omt_error *error)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return omt_disk_fail(error, path, errno);
    bool written = write_png(surface, file);
    int err = omt_disk_close(&file, path, error);
    if (!err && !written)
        err = OMT_FAIL_MEMORY(error);
    if (err)
        omt_disk_discard(path);
    return err;
}
