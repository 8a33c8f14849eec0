/* The bytes of a TIFF file: its directories, layouts, compressions and the makers' binary tags. */
#include "harness.h"
#include "io/camera_file.h"
#include "recording.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = "input.tif";
    omt_error error = {0};
    fuzz_write_file(path, data, size);
    fuzz_read_recording(&path, 1, NULL);
    fuzz_refused(omt_camera_file_check(path, OMT_CAMERA_GAIN, &error), &error);
    return 0;
}
