#include "download.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "io/tiff/ome_writer.h"

static int write_file(int descriptor, const omt_result *result, omt_error *error)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);
    omt_ome_writer *ome = NULL;
    int err = omt_ome_writer_open_for_result(&ome, path, result, 1, error);
    if (!err)
        err = omt_ome_writer_add_result(ome, result, error);
    if (!err)
        err = omt_ome_writer_finish(ome, error);
    omt_ome_writer_destroy(&ome);
    return err;
}

static int read_back(int descriptor, omt_cargo *cargo, omt_error *error)
{
    off_t size = lseek(descriptor, 0, SEEK_END);
    char *bytes = size > 0 ? malloc(size) : NULL;
    for (ssize_t done = 0, count; bytes && (count = pread(descriptor, bytes + done, size - done, done)) > 0;)
        if ((done += count) == size) {
            *cargo = (omt_cargo){1, {{bytes, size}}, free, bytes};
            return 0;
        }
    free(bytes);
    return OMT_FAIL_MEMORY(error);
}

omt_parcel *omt_download_make(const omt_result *result)
{
    omt_error error;
    omt_cargo cargo = {0};
    int descriptor = memfd_create("maps.ome.tif", MFD_CLOEXEC);
    int err = descriptor < 0 ? OMT_FAIL(&error, OMT_EIO, "cannot make a file in memory: %s", strerror(errno))
                             : write_file(descriptor, result, &error);
    if (!err)
        err = read_back(descriptor, &cargo, &error);
    if (descriptor >= 0)
        close(descriptor);
    json_t *header = json_pack("{s:I, s:o*}", "set", (json_int_t)result->set, "error",
                               err ? omt_json_text(error.text) : NULL);
    return omt_parcel_create("tiff", header, &cargo);
}
