/* The texts in sound TIFF files, which can change length here without breaking the file. Each file has a
 * description, a Software tag and each page's Micro-Manager metadata. Whatever they say, every frame must be
 * a stored page, and none may come twice. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"
#include "recording.h"

enum { MOST_FILES = 3, MOST_PAGES = 12, WIDTH = 4, HEIGHT = 2, PIXELS = WIDTH * HEIGHT };
enum { TAG_MICROMANAGER = 51123 };

static const char *const PATHS[MOST_FILES] = {"a.ome.tif", "a_1.ome.tif", "a_2.ome.tif"};

static void write_page(TIFF *tiff, int number, const char *metadata)
{
    static const TIFFFieldInfo FIELD = {TAG_MICROMANAGER, TIFF_VARIABLE, TIFF_VARIABLE, TIFF_ASCII,
                                        FIELD_CUSTOM,     true,          false,         "MicroManager"};
    TIFFMergeFieldInfo(tiff, &FIELD, 1);
    fuzz_set_text(tiff, TAG_MICROMANAGER, metadata);
    uint8_t pixels[PIXELS];
    memset(pixels, number, sizeof pixels);
    fuzz_write_page(tiff, &(omt_image){WIDTH, HEIGHT, OMT_UINT8, pixels});
}

static void write_file(int file, char *texts)
{
    TIFF *tiff = TIFFOpen(PATHS[file], "w");
    require(tiff);
    fuzz_set_text(tiff, TIFFTAG_IMAGEDESCRIPTION, fuzz_split(&texts, FUZZ_NEXT_TEXT));
    fuzz_set_text(tiff, TIFFTAG_SOFTWARE, fuzz_split(&texts, FUZZ_NEXT_TEXT));
    bool page_for_each_text = texts;
    for (int page = 0; page < MOST_PAGES && (texts || !page_for_each_text); page++)
        write_page(tiff, file * MOST_PAGES + page, fuzz_split(&texts, FUZZ_NEXT_TEXT));
    TIFFClose(tiff);
}

static void check_pages(const omt_frame *frames, int count)
{
    bool seen[MOST_FILES * MOST_PAGES] = {0};
    for (int i = 0; i < count; i++) {
        const uint8_t *pixels = frames[i].image.pixels;
        require(!memcmp(pixels, pixels + 1, PIXELS - 1));
        require(pixels[0] < sizeof seen && !seen[pixels[0]]);
        seen[pixels[0]] = true;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = fuzz_text(data, size), *rest = text;
    int files = 0;
    for (int file = 0; file < MOST_FILES; file++)
        remove(PATHS[file]);
    while (rest && files < MOST_FILES)
        write_file(files++, fuzz_split(&rest, FUZZ_NEXT_FILE));
    free(text);
    fuzz_read_recording(PATHS, files, check_pages);
    return 0;
}
