#include "frame_header.h"

#include <string.h>

#include "base/document.h"
#include "base/frame_info.h"

static int parse_image(omt_frame_header *header, const json_t *object, size_t pixel_bytes, omt_error *error)
{
    const char *type = "", *order = "little", *encoding = "";
    int64_t rows = 0, columns = 0;
    /* ADZMQ before 1.4 gives the columns first, and is known by an htype that is an array. */
    bool columns_first = json_is_array(json_object_get(object, "htype"));
    if (omt_document_shape(object, columns_first ? &columns : &rows, columns_first ? &rows : &columns,
                           error) ||
        omt_document_text(object, "dtype", &type, error) || omt_document_text(object, "type", &type, error) ||
        omt_document_text(object, "endianess", &order, error) ||
        omt_document_text(object, "endianness", &order, error) ||
        omt_document_text(object, "encoding", &encoding, error))
        return OMT_EINVAL;
    omt_image *image = &header->image;
    if (!omt_pixel_parse(type, &image->type))
        return OMT_FAIL(error, OMT_EINVAL, "\"type\" is '%.40s'; use uint8, uint16, int16, uint32 or float32",
                        type);
    header->big_endian = !strcmp(order, "big");
    if (!header->big_endian && strcmp(order, "little") != 0)
        return OMT_FAIL(error, OMT_EINVAL, "\"endianness\" must be \"little\" or \"big\"");
    if (*encoding && strcmp(encoding, "raw") != 0)
        return OMT_FAIL(error, OMT_EINVAL, "the pixels are encoded as '%.40s'; send them uncompressed",
                        encoding);
    int err = omt_image_check_size(columns, rows, image->type, error);
    if (err)
        return err;
    image->width = (int)columns;
    image->height = (int)rows;
    if (pixel_bytes != omt_image_bytes(image))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "it has %zu bytes of pixels, but %d rows of %d %s make %zu; check \"shape\" and \"type\"",
            pixel_bytes, image->height, image->width, type, omt_image_bytes(image));
    return 0;
}

int omt_frame_header_parse(omt_frame_header *header, const void *bytes, size_t length, size_t pixel_bytes,
                           omt_error *error)
{
    *header = (omt_frame_header){0};
    json_t *object;
    int err = omt_document_parse(&object, bytes, length, error);
    /* imagezmq lets its users put only "msg" into the header. */
    json_t *message = json_incref(json_object_get(object, "msg"));
    json_object_update_missing(object, message);
    if (message && !json_object_get(object, "shape"))
        err = OMT_FAIL(error, OMT_EINVAL,
                       "it has no \"shape\"; with imagezmq use send_image, as JPEG spoils the stripes");
    json_decref(message);
    if (!err)
        err = parse_image(header, object, pixel_bytes, error);
    if (!err)
        err = omt_frame_info_parse(&header->info, object, error);
    json_decref(object);
    return err;
}

char *omt_frame_header_encode(const omt_image *image, const omt_frame_info *info)
{
    json_t *object = json_pack("{s:s, s:[i, i], s:s}", "htype", "array-1.0", "shape", image->height,
                               image->width, "type", omt_pixel_name(image->type));
    json_object_update_new(object, omt_frame_info_describe(info));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return text;
}
