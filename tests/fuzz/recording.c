#include "recording.h"

#include <math.h>
#include <string.h>

#include "harness.h"
#include "io/stack/stack.h"

enum { MOST_FRAMES = 40, MOST_PIXELS = 1 << 16 };

omt_image fuzz_stripes(int step)
{
    enum { WIDTH = 32, HEIGHT = 24 };
    static uint16_t frames[3][HEIGHT][WIDTH];
    step %= 3;
    for (int y = frames[step][0][0] ? HEIGHT : 0; y < HEIGHT; y++)
        for (int x = 0; x < WIDTH; x++)
            frames[step][y][x] = lround(2000 + 1500 * cos(0.8 * x + 0.4 * y + 2 * M_PI * step / 3));
    return (omt_image){WIDTH, HEIGHT, OMT_UINT16, frames[step]};
}

void fuzz_set_text(TIFF *tiff, uint32_t tag, const char *text)
{
    require(!text || !*text || TIFFSetField(tiff, tag, text));
}

void fuzz_write_page(TIFF *tiff, const omt_image *image)
{
    TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, image->width);
    TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, image->height);
    TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 8 * (int)omt_pixel_bytes(image->type));
    TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    TIFFSetField(tiff, TIFFTAG_XRESOLUTION, 8.0);
    require(TIFFWriteRawStrip(tiff, 0, (void *)image->pixels, (tmsize_t)omt_image_bytes(image)) > 0);
    require(TIFFWriteDirectory(tiff));
}

static void require_printable(const char *text)
{
    for (; *text; text++)
        require((unsigned char)*text >= ' ' && *text != 0x7f);
}

static void check_info(const omt_stack_info *info)
{
    require(info->frames > 0 && info->width > 0 && info->height > 0);
    require(info->channels > 0 && info->planes > 0 && info->positions > 0);
    require(isnan(info->pixel_size_um) || (info->pixel_size_um > 0 && isfinite(info->pixel_size_um)));
    for (size_t i = 0; i < json_array_size(info->warnings); i++)
        require_printable(omt_json_get_text(json_array_get(info->warnings, i), "message"));
}

static void read_frames(omt_stack *stack, void (*check)(const omt_frame *, int))
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    omt_frame frames[MOST_FRAMES];
    omt_error error = {0};
    int count = 0, wanted = info->frames < MOST_FRAMES ? (int)info->frames : MOST_FRAMES;
    for (; count < wanted && !fuzz_refused(omt_stack_read(stack, &frames[count], &error), &error); count++) {
        const omt_image *image = &frames[count].image;
        require(image->width == info->width && image->height == info->height && image->type == info->type);
    }
    if (check && count == wanted)
        check(frames, count);
    while (count)
        omt_frame_release(&frames[--count]);
}

void fuzz_read_recording(const char *const *paths, int count, void (*check)(const omt_frame *, int))
{
    static const omt_stack_choice CHOICES[] = {
        {0}, {.all_pages = true}, {.channel = 2}, {.channel = 1, .z = 2, .position = 1}};
    for (size_t i = 0; i < sizeof CHOICES / sizeof *CHOICES; i++) {
        omt_stack *stack;
        omt_error error = {0};
        int status = omt_stack_open(&stack, paths, count, &CHOICES[i], &error);
        require_printable(status ? error.text : "");
        if (fuzz_refused(status, &error))
            continue;
        const omt_stack_info *info = omt_stack_get_info(stack);
        check_info(info);
        if (info->width * info->height <= MOST_PIXELS)
            read_frames(stack, check);
        omt_stack_close(&stack);
    }
}
