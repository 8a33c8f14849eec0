/* The stack reader, on small files written with libtiff. system/test_tiff_files.py covers the dialects. */
#include "scratch.h"

#include <tiffio.h>

#include "io/stack/natural_order.h"
#include "io/stack/stack.h"

enum { WIDTH = 21, HEIGHT = 19, TILE = 16 };

typedef struct {
    const char *mode, *description;
    int pages, first; /* page i holds the pattern of number first + i */
    int bits, compression;
    bool tiled;
} recipe;

/* Differs for every pixel of a page, and fits in 12 bits. */
static int pattern(int number, int x, int y)
{
    return (401 * number + WIDTH * y + x) % 4096;
}

static void write_tiles(TIFF *tiff, int number)
{
    TIFFSetField(tiff, TIFFTAG_TILEWIDTH, TILE);
    TIFFSetField(tiff, TIFFTAG_TILELENGTH, TILE);
    for (int y = 0; y < HEIGHT; y += TILE)
        for (int x = 0; x < WIDTH; x += TILE) {
            uint16_t tile[TILE * TILE];
            for (int i = 0; i < TILE * TILE; i++)
                tile[i] = pattern(number, x + i % TILE, y + i / TILE);
            assert_true(TIFFWriteTile(tiff, tile, x, y, 0, 0) > 0);
        }
}

static void write_strips(TIFF *tiff, int number, int bits)
{
    TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, 4);
    for (int y = 0; y < HEIGHT; y++) {
        uint16_t row[WIDTH];
        unsigned char packed[2 * WIDTH] = {0};
        for (int x = 0; x < WIDTH; x++)
            row[x] = pattern(number, x, y);
        for (int bit = 0; bit < WIDTH * bits; bit++)
            packed[bit / 8] |= (row[bit / bits] >> (bits - 1 - bit % bits) & 1) << (7 - bit % 8);
        assert_int_equal(TIFFWriteScanline(tiff, bits == 16 ? (void *)row : packed, y, 0), 1);
    }
}

static void write_file(const char *path, recipe how)
{
    TIFF *tiff = TIFFOpen(path, how.mode ? how.mode : "w");
    assert_non_null(tiff);
    int bits = how.bits ? how.bits : 16;
    for (int i = 0; i < how.pages; i++) {
        TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, WIDTH);
        TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, HEIGHT);
        TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, bits);
        TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
        TIFFSetField(tiff, TIFFTAG_COMPRESSION, how.compression ? how.compression : COMPRESSION_NONE);
        if (how.description && !i)
            TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, how.description);
        if (how.tiled)
            write_tiles(tiff, how.first + i);
        else
            write_strips(tiff, how.first + i, bits);
        assert_true(TIFFWriteDirectory(tiff));
    }
    TIFFClose(tiff);
}

static omt_stack *open_path(const char *path, omt_stack_choice choice)
{
    omt_stack *stack;
    omt_error error;
    if (omt_stack_open(&stack, &path, 1, &choice, &error))
        fail_msg("%s", error.text);
    return stack;
}

static void check_frame(const omt_frame *frame, int number)
{
    assert_int_equal(frame->image.width, WIDTH);
    assert_int_equal(frame->image.height, HEIGHT);
    for (int y = 0; y < HEIGHT; y++) {
        float row[WIDTH];
        omt_image_read_row(&frame->image, y, row);
        for (int x = 0; x < WIDTH; x++)
            assert_near(row[x], pattern(number, x, y), 0);
    }
}

/* Checks that the frames are the patterns first, first + step, ... and that no more follow. */
static void expect_frames(const char *path, omt_stack_choice choice, int count, int first, int step)
{
    omt_stack *stack = open_path(path, choice);
    assert_int_equal(omt_stack_get_info(stack)->frames, count);
    omt_frame frame;
    omt_error error;
    for (int i = 0; i < count; i++) {
        if (omt_stack_read(stack, &frame, &error))
            fail_msg("%s", error.text);
        assert_int_equal(frame.info.frame, i);
        check_frame(&frame, first + i * step);
        omt_frame_release(&frame);
    }
    assert_int_equal(omt_stack_read(stack, &frame, &error), OMT_ENOTFOUND);
    omt_stack_close(&stack);
}

static void expect_refusal(const char *path, omt_stack_choice choice, const char *part)
{
    omt_stack *stack;
    omt_error error;
    assert_int_equal(omt_stack_open(&stack, &path, 1, &choice, &error), OMT_EINVAL);
    assert_null(stack);
    assert_contains(error.text, path);
    assert_contains(error.text, part);
}

static const omt_stack_choice NONE = {0}, ALL = {.all_pages = true};

static void every_pixel_survives_each_way_of_storing(void **state)
{
    (void)state;
    const char *modes[] = {"wl", "wb", "wl8", "wb8"};
    const int codecs[] = {COMPRESSION_NONE, COMPRESSION_LZW, COMPRESSION_ADOBE_DEFLATE, COMPRESSION_PACKBITS,
                          COMPRESSION_ZSTD};
    const recipe shapes[] = {{.bits = 16}, {.tiled = true}, {.bits = 12}, {.bits = 13}};
    for (int i = 0; i < 4 * 5 * 4; i++) {
        recipe how = shapes[i % 4];
        how.mode = modes[i / 4 % 4];
        how.compression = codecs[i / 16];
        how.pages = 3;
        write_file("a.tif", how);
        expect_frames("a.tif", NONE, 3, 0, 1);
    }
}

static void packed_pixels_state_their_own_maximum(void **state)
{
    (void)state;
    write_file("a.tif", (recipe){.pages = 1, .bits = 12});
    omt_stack *stack = open_path("a.tif", NONE);
    const omt_stack_info *info = omt_stack_get_info(stack);
    assert_int_equal(info->type, OMT_UINT16);
    assert_string_equal(info->stored_type, "uint12");
    assert_near(info->stored_maximum, 4095, 0);
    assert_true(isnan(info->pixel_size_um));
    omt_stack_close(&stack);
}

static void an_axis_that_was_not_chosen_is_refused(void **state)
{
    (void)state;
    write_file("a.tif", (recipe){.pages = 12,
                                 .description = "ImageJ=1.54\nimages=12\nchannels=2\nslices=3\nframes=2"});
    expect_refusal("a.tif", NONE, "2 channels and 3 z planes; choose with --channel N --z N");
    expect_refusal("a.tif", (omt_stack_choice){.z = 1}, "--all-pages");
    expect_refusal("a.tif", (omt_stack_choice){.channel = 1}, "choose with --z N");
    expect_refusal("a.tif", (omt_stack_choice){.channel = 3, .z = 1}, "--channel 3 is out of range");
    expect_refusal("a.tif", (omt_stack_choice){.channel = 1, .z = 1, .position = 2}, "--position 2");
    expect_frames("a.tif", (omt_stack_choice){.channel = 2, .z = 3}, 2, 5, 6);
    expect_frames("a.tif", ALL, 12, 0, 1);
}

static void slices_alone_are_a_sequence_but_channels_are_not(void **state)
{
    (void)state;
    write_file("1.tif", (recipe){.pages = 3, .description = "ImageJ=1.54\nimages=3\nslices=3"});
    expect_frames("1.tif", NONE, 3, 0, 1);
    write_file("2.tif", (recipe){.pages = 3, .first = 3, .description = "ImageJ=1.54\nimages=3\nframes=3"});
    expect_frames(".", NONE, 6, 0, 1);
    write_file("c.tif", (recipe){.pages = 3, .description = "ImageJ=1.54\nimages=3\nchannels=3"});
    expect_refusal("c.tif", NONE, "--channel");
}

static void write_ome(const char *path, int pages, const char *images)
{
    char xml[1024];
    snprintf(xml, sizeof xml, "<OME>%s</OME>", images);
    write_file(path, (recipe){.pages = pages, .description = xml, .compression = COMPRESSION_LZW});
}

#define IMAGE(times, runs)                                                                                   \
    "<Image><Pixels DimensionOrder='XYCZT' SizeT='" #times "'>" runs "</Pixels></Image>"

static void positions_need_a_choice(void **state)
{
    (void)state;
    write_ome("a.tif", 4, IMAGE(2, "") IMAGE(2, ""));
    expect_refusal("a.tif", NONE, "2 positions; choose with --position N");
    expect_frames("a.tif", (omt_stack_choice){.position = 2}, 2, 2, 1);
}

static void pages_stored_backwards_are_read_in_time_order(void **state)
{
    (void)state;
    write_ome("a.tif", 3,
              IMAGE(3, "<TiffData IFD='0' FirstT='2'/><TiffData IFD='1' FirstT='1'/><TiffData IFD='2'/>"));
    expect_frames("a.tif", NONE, 3, 2, -1);
}

static void a_missing_time_point_is_refused(void **state)
{
    (void)state;
    write_ome("a.tif", 3, IMAGE(4, "<TiffData PlaneCount='2'/><TiffData IFD='2' FirstT='3'/>"));
    expect_refusal("a.tif", NONE, "missing before page 3");
    expect_frames("a.tif", ALL, 3, 0, 1);
}

static void unknown_axes_are_refused(void **state)
{
    (void)state;
    write_ome("a.tif", 2, "<BinaryOnly MetadataFile='lost.companion.ome'/>");
    expect_refusal("a.tif", NONE, "cannot be told apart");
    expect_frames("a.tif", ALL, 2, 0, 1);
}

static void a_frame_outlives_its_stack(void **state)
{
    (void)state;
    write_file("a.tif", (recipe){.pages = 1, .first = 7});
    omt_stack *stack = open_path("a.tif", NONE);
    omt_frame frame;
    omt_error error;
    assert_int_equal(omt_stack_read(stack, &frame, &error), 0);
    omt_stack_close(&stack);
    assert_null(stack);
    check_frame(&frame, 7);
    omt_frame_release(&frame);
}

static void a_file_that_shrinks_while_open_fails(void **state)
{
    (void)state;
    write_file("a.tif", (recipe){.pages = 1});
    omt_stack *stack = open_path("a.tif", NONE);
    assert_int_equal(truncate("a.tif", 100), 0);
    omt_frame frame;
    omt_error error;
    assert_int_equal(omt_stack_read(stack, &frame, &error), OMT_EIO);
    assert_contains(error.text, "a.tif: page 1");
    assert_null(frame.image.pixels);
    omt_stack_close(&stack);
}

static void numbers_in_names_are_compared_by_value(void **state)
{
    (void)state;
    const char *names[] = {
        "a", "a/z", "a2", "A003", "a10", "a10_1", "a99999999999999999999", "a100000000000000000000", "B"};
    const int count = sizeof names / sizeof *names;
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++) {
            int order = omt_natural_compare(names[i], strlen(names[i]), names[j], strlen(names[j]));
            assert_int_equal((order > 0) - (order < 0), (i > j) - (i < j));
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH(every_pixel_survives_each_way_of_storing),
        IN_SCRATCH(packed_pixels_state_their_own_maximum),
        IN_SCRATCH(an_axis_that_was_not_chosen_is_refused),
        IN_SCRATCH(slices_alone_are_a_sequence_but_channels_are_not),
        IN_SCRATCH(positions_need_a_choice),
        IN_SCRATCH(pages_stored_backwards_are_read_in_time_order),
        IN_SCRATCH(a_missing_time_point_is_refused),
        IN_SCRATCH(unknown_axes_are_refused),
        IN_SCRATCH(a_frame_outlives_its_stack),
        IN_SCRATCH(a_file_that_shrinks_while_open_fails),
        cmocka_unit_test(numbers_in_names_are_compared_by_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
