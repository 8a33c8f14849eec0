/* The description of a stored reference, which is given striped frames and true checksums. One that is
 * accepted is stored and read again, and demodulated as the daemon would. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "harness.h"
#include "io/reference_file.h"
#include "pipeline/baseline.h"
#include "recording.h"

enum { MOST_FRAMES = 8 };

static char *sign(json_t *header, uLong pixels_crc32)
{
    json_object_set_new(header, "pixels_crc32", json_integer((json_int_t)pixels_crc32));
    json_object_del(header, "header_crc32");
    char *compact = json_dumps(header, JSON_COMPACT | JSON_SORT_KEYS | JSON_ENSURE_ASCII);
    json_object_set_new(header, "header_crc32",
                        json_integer((json_int_t)crc32_z(0, (const Bytef *)compact, strlen(compact))));
    free(compact);
    return json_dumps(header, JSON_ENSURE_ASCII);
}

static void write_file(const char *path, json_t *header)
{
    size_t stated = json_array_size(json_object_get(header, "frames"));
    int count = stated && stated < MOST_FRAMES ? (int)stated : MOST_FRAMES;
    omt_image frames[MOST_FRAMES];
    uLong sum = 0;
    for (int k = 0; k < count; k++) {
        frames[k] = fuzz_stripes(k);
        sum = crc32_z(sum, frames[k].pixels, omt_image_bytes(&frames[k]));
    }
    char *text = sign(header, sum);
    remove(path);
    TIFF *tiff = TIFFOpen(path, "w");
    require(tiff);
    fuzz_set_text(tiff, TIFFTAG_IMAGEDESCRIPTION, text);
    for (int k = 0; k < count; k++)
        fuzz_write_page(tiff, &frames[k]);
    TIFFClose(tiff);
    free(text);
}

static void check_round_trip(const omt_reference *reference)
{
    omt_reference *again;
    omt_error error;
    remove("again.tif");
    require(!omt_reference_write(reference, "again.tif", &error));
    require(!omt_reference_read(&again, "again.tif", true, &error));
    json_t *first = omt_reference_describe(reference), *second = omt_reference_describe(again);
    require(json_equal(first, second));
    json_decref(first);
    json_decref(second);
    omt_reference_destroy(&again);
}

static void demodulate(const omt_reference *reference)
{
    static omt_method *method;
    omt_error error = {0};
    if (!method) {
        omt_settings settings;
        omt_settings_init(&settings);
        require(!omt_settings_assign(&settings, "tracer.tau_s=0.002", &error));
        require(!omt_settings_assign(&settings, "analysis.instruction_set=portable", &error));
        require(!omt_method_create(&method, &settings, &error));
    }
    omt_baseline *baseline;
    fuzz_refused(omt_baseline_create(&baseline, reference, method, &(omt_plane){0}, &error), &error);
    omt_baseline_release(&baseline);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    json_t *header = json_loadb((const char *)data, size, 0, NULL);
    omt_reference *reference = NULL;
    omt_error error = {0};
    if (json_is_object(header)) {
        write_file("input.tif", header);
        fuzz_refused(omt_reference_read(&reference, "input.tif", true, &error), &error);
    }
    if (reference) {
        check_round_trip(reference);
        demodulate(reference);
    }
    omt_reference_destroy(&reference);
    json_decref(header);
    return 0;
}
