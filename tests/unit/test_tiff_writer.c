/* TIFF and OME-TIFF stacks, read back with libtiff and libxml2. */
#include "scratch.h"

#include <libxml/parser.h>
#include <tiffio.h>

#include "io/tiff/ome_writer.h"
#include "io/tiff/writer.h"

static void every_type_reads_back(void **state)
{
    (void)state;
    static const int FORMATS[] = {SAMPLEFORMAT_UINT, SAMPLEFORMAT_UINT, SAMPLEFORMAT_INT, SAMPLEFORMAT_UINT,
                                  SAMPLEFORMAT_IEEEFP};
    unsigned char bytes[64], found[64];
    for (int i = 0; i < 64; i++)
        bytes[i] = 37 * i;
    for (omt_pixel_type type = 0; type < OMT_PIXEL_TYPES; type++) {
        omt_tiff_writer *writer;
        omt_error error;
        assert_int_equal(omt_tiff_writer_open(&writer, "s.tif",
                                              &(omt_tiff_writer_format){5, 3, type, 2, 0.25, "hi"}, &error),
                         0);
        assert_int_equal(omt_tiff_writer_add(writer, &(omt_image){3, 5, type, bytes}, &error), OMT_EINVAL);
        for (int page = 0; page < 3; page++)
            assert_int_equal(omt_tiff_writer_add(writer, &(omt_image){5, 3, type, bytes + page}, &error),
                             page < 2 ? 0 : OMT_ELIMIT);
        assert_int_equal(omt_tiff_writer_finish(writer, NULL, &error), 0);
        omt_tiff_writer_destroy(&writer);

        TIFF *tiff = TIFFOpen("s.tif", "r");
        const char *description = "";
        float resolution = 0;
        uint16_t unit = 0, format = 0;
        TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
        assert_string_equal(description, "hi");
        assert_int_equal(TIFFNumberOfDirectories(tiff), 2);
        assert_true(TIFFSetDirectory(tiff, 1));
        TIFFGetField(tiff, TIFFTAG_XRESOLUTION, &resolution);
        TIFFGetField(tiff, TIFFTAG_RESOLUTIONUNIT, &unit);
        TIFFGetField(tiff, TIFFTAG_SAMPLEFORMAT, &format);
        assert_near(resolution, 40000, 0.01);
        assert_int_equal(unit, RESUNIT_CENTIMETER);
        assert_int_equal(format, FORMATS[type]);
        assert_int_equal(TIFFReadEncodedStrip(tiff, 0, found, sizeof found), 15 * omt_pixel_bytes(type));
        assert_memory_equal(found, bytes + 1, 15 * omt_pixel_bytes(type));
        TIFFClose(tiff);
    }
}

static void bigtiff_starts_at_four_gibibytes(void **state)
{
    (void)state;
    static const uint8_t PIXELS[1024 * 1024];
    for (int pages = 4090; pages <= 4096; pages += 6) {
        omt_tiff_writer *writer;
        omt_error error;
        omt_tiff_writer_format format = {1024, 1024, OMT_UINT8, pages, NAN, NULL};
        assert_int_equal(omt_tiff_writer_open(&writer, "s.tif", &format, &error), 0);
        assert_int_equal(omt_tiff_writer_add(writer, &(omt_image){1024, 1024, OMT_UINT8, PIXELS}, &error), 0);
        assert_int_equal(omt_tiff_writer_finish(writer, NULL, &error), 0);
        omt_tiff_writer_destroy(&writer);
        TIFF *tiff = TIFFOpen("s.tif", "r");
        float resolution;
        assert_int_equal(TIFFIsBigTIFF(tiff), pages == 4096);
        assert_false(TIFFGetField(tiff, TIFFTAG_XRESOLUTION, &resolution));
        TIFFClose(tiff);
    }
}

/* Writes two channels of one pixel each, whose value is the plane's number. */
static int write_ome(int planes, int64_t expected_times, omt_error *error)
{
    static const omt_ome_channel CHANNELS[] = {{"<a&\"b>\x01\xff µ", "m<s"}, {"plain", NULL}};
    omt_ome_writer *ome;
    omt_ome_format format = {1, 1, OMT_UINT16, 0.108, 0.02, 2, CHANNELS, expected_times};
    int err = omt_ome_writer_open(&ome, "s.tif", &format, error);
    for (int i = 0; i < planes && !err; i++)
        err = omt_ome_writer_add(ome, &(omt_image){1, 1, OMT_UINT16, &(uint16_t){i}}, error);
    if (!err)
        err = omt_ome_writer_finish(ome, error);
    omt_ome_writer_destroy(&ome);
    return err;
}

static void assert_attribute(xmlNodePtr node, const char *name, const char *expected)
{
    xmlChar *value = xmlGetProp(node, BAD_CAST name);
    assert_non_null(value);
    assert_string_equal((const char *)value, expected);
    xmlFree(value);
}

static void the_xml_counts_the_time_points_that_came(void **state)
{
    (void)state;
    static const int64_t EXPECTED[] = {3, 1000, INT64_MAX};
    for (int i = 0; i < 3; i++) {
        omt_error error;
        assert_int_equal(write_ome(6, EXPECTED[i], &error), 0);
        TIFF *tiff = TIFFOpen("s.tif", "r");
        const char *text = "";
        TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &text);
        assert_contains(text, "<M K=\"unit\">m&lt;s</M>");
        xmlDocPtr document = xmlReadMemory(text, (int)strlen(text), NULL, NULL, 0);
        assert_non_null(document);
        xmlNodePtr pixels = xmlDocGetRootElement(document)->children->children;
        assert_attribute(pixels, "SizeT", "3");
        assert_attribute(pixels, "Type", "uint16");
        assert_attribute(pixels, "PhysicalSizeY", "0.108");
        assert_attribute(pixels, "TimeIncrement", "0.02");
        assert_attribute(pixels->children, "Name", "<a&\"b> \uFFFD µ");
        assert_attribute(pixels->last, "PlaneCount", "6");
        xmlFreeDoc(document);
        for (int plane = 0; plane < 6; plane++) {
            uint16_t value = 99;
            TIFFReadScanline(tiff, &value, 0, 0);
            assert_int_equal(value, plane);
            assert_int_equal(TIFFReadDirectory(tiff), plane < 5);
        }
        TIFFClose(tiff);
    }
}

static void an_incomplete_time_point_leaves_no_file(void **state)
{
    (void)state;
    omt_error error;
    assert_int_equal(write_ome(3, 5, &error), OMT_EINVAL);
    assert_contains(error.text, "1 of its 2 channels");
    assert_int_equal(write_ome(0, 5, &error), OMT_EINVAL);
    assert_int_equal(count_entries("."), 0);
}

static void a_disk_that_fills_at_any_byte_is_noticed(void **state)
{
    (void)state;
    omt_error error;
    struct stat whole;
    assert_int_equal(write_ome(4, 5, &error), 0);
    assert_int_equal(stat("s.tif", &whole), 0);
    assert_int_equal(unlink("s.tif"), 0);
    for (off_t bytes = whole.st_size - 1; bytes >= 0; bytes--) {
        limit_file_size(bytes);
        int err = write_ome(4, 5, &error);
        limit_file_size(RLIM_INFINITY);
        assert_int_equal(err, OMT_EIO);
        assert_contains(error.text, "File too large");
        assert_int_equal(count_entries("."), 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH(every_type_reads_back),
        IN_SCRATCH(bigtiff_starts_at_four_gibibytes),
        IN_SCRATCH(the_xml_counts_the_time_points_that_came),
        IN_SCRATCH(an_incomplete_time_point_leaves_no_file),
        IN_SCRATCH(a_disk_that_fills_at_any_byte_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
