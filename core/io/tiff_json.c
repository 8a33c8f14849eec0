#include "tiff_json.h"

#include <stdlib.h>
#include <string.h>

#include "io/tiff/file.h"

int omt_tiff_read_json(const char *path, const char *format, int newest, json_t **header, omt_error *error)
{
    omt_tiff_file *file = NULL;
    char *text = NULL;
    int err = omt_tiff_open(&file, path, error);
    *header = !err && !omt_tiff_tag_text(file, TIFFTAG_IMAGEDESCRIPTION, &text, error)
                  ? json_loads(text, 0, NULL)
                  : NULL;
    free(text);
    omt_tiff_close(&file);
    if (err < 0)
        return err;
    const char *found = json_string_value(json_object_get(*header, "format"));
    if (!found || strcmp(found, format) != 0)
        return OMT_FAIL(error, OMT_EINVAL, "it is cut short, or is not an %s file", format);
    json_int_t version = json_integer_value(json_object_get(*header, "version"));
    if (version > newest)
        return OMT_FAIL(error, OMT_EINVAL,
                        "it has format version %lld, and this program reads up to %d; upgrade omt", version,
                        newest);
    return 0;
}
