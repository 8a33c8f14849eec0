/* A folder that the daemon recorded, reconstructed as `omt reconstruct` does. The input is its label, and
 * then the descriptions of each file's frames. One that starts with "II" is a file of frames as it stands. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "harness.h"
#include "io/disk.h"
#include "io/reference_file.h"
#include "pipeline/job.h"
#include "recording.h"

enum { MOST_FILES = 3, MOST_PAGES = 12, SETUPS = 2 };

static const char *const FILES[MOST_FILES] = {"tape/frames/000001.tif", "tape/frames/000002.tif",
                                              "tape/frames/000003.tif"};
static const char LABEL[] = "{\"format\": \"omt-recording\", \"version\": 1}";
static const char SETTINGS[] = "camera.pixel_size_um = 0.1\ntracer.tau_s = 0.002\nanalysis.threads = 1\n";

static void write_reference(const char *path)
{
    omt_settings settings;
    omt_error error;
    omt_settings_init(&settings);
    omt_reference *reference = omt_reference_create(3);
    for (int k = 0; k < 3; k++)
        reference->frames[k] = (omt_reference_frame){0, 2 * M_PI * k / 3, {.image = fuzz_stripes(k)}};
    reference->width = reference->frames[0].frame.image.width;
    reference->height = reference->frames[0].frame.image.height;
    reference->camera_type = OMT_UINT16;
    reference->camera = settings.camera;
    reference->camera.pixel_size_um = 0.1;
    reference->serial = reference->sets = reference->wave_count = 1;
    reference->waves[0] = (omt_reference_wave){{8, 4}, {0.8, 0.4}, 1};
    require(!omt_reference_write(reference, path, &error));
    omt_reference_destroy(&reference);
}

static void write_setups(void)
{
    mkdir("tape", 0777);
    mkdir("tape/frames", 0777);
    for (int number = 1; number <= SETUPS; number++) {
        mkdir(omt_path_make("tape/setup-%d", number).text, 0777);
        mkdir(omt_path_make("tape/setup-%d/references", number).text, 0777);
        fuzz_write_file(omt_path_make("tape/setup-%d/settings.ini", number).text, SETTINGS, strlen(SETTINGS));
        write_reference(omt_path_make("tape/setup-%d/references/film.tif", number).text);
    }
}

static void write_texts(char *texts)
{
    const char *label = fuzz_split(&texts, FUZZ_NEXT_FILE);
    fuzz_write_file("tape/recording.json", label, strlen(label));
    for (int file = 0; texts && file < MOST_FILES; file++) {
        char *descriptions = fuzz_split(&texts, FUZZ_NEXT_FILE);
        TIFF *tiff = TIFFOpen(FILES[file], "w");
        require(tiff);
        for (int page = 0; descriptions && page < MOST_PAGES; page++) {
            omt_image image = fuzz_stripes(page);
            fuzz_set_text(tiff, TIFFTAG_IMAGEDESCRIPTION, fuzz_split(&descriptions, FUZZ_NEXT_TEXT));
            fuzz_write_page(tiff, &image);
        }
        TIFFClose(tiff);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool prepared;
    if (!prepared)
        write_setups();
    prepared = true;
    for (int file = 0; file < MOST_FILES; file++)
        remove(FILES[file]);
    char *text = fuzz_text(data, size);
    if (strncmp(text, "II", 2) != 0) {
        write_texts(text);
    } else {
        fuzz_write_file("tape/recording.json", LABEL, strlen(LABEL));
        fuzz_write_file(FILES[0], data, size);
    }
    free(text);

    static const omt_settings_sources NONE;
    omt_job job = {.samples = (const char *[]){"tape"}, .sample_count = 1, .sources = &NONE};
    json_t *account;
    omt_error error = {0};
    if (!fuzz_refused(omt_job_run(&job, &account, &error), &error))
        require(omt_json_get_number(json_object_get(account, "frames"), "processed") > 0);
    json_decref(account);
    return 0;
}
