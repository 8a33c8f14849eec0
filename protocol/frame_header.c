#include "frame_header.h"

#include <math.h>
#include <string.h>

#include "document.h"

#define FIELD(name) #name, offsetof(omt_frame_info, name)

static const struct {
    const char *key;
    size_t offset;
    int64_t low, high;
} INTEGERS[] = {{FIELD(frame), 0, OMT_LARGEST_COUNT},
                {FIELD(set), 0, OMT_LARGEST_COUNT},
                {FIELD(set_index), 0, OMT_MAX_SET_SIZE - 1},
                {FIELD(set_size), 1, OMT_MAX_SET_SIZE},
                {FIELD(reference_frames), 1, INT32_MAX}};

static const struct {
    const char *key;
    size_t offset;
    double low, high;
} NUMBERS[] = {{FIELD(phase_rad), -1e9, 1e9},
               {FIELD(pixel_size_um), 1e-4, 1e6},
               {FIELD(recorded_pixel_size_um), 1e-9, 1e9},
               {FIELD(origin_x_px), 0, 1e6},
               {FIELD(origin_y_px), 0, 1e6},
               {FIELD(exposure_s), 1e-9, 1e6},
               {FIELD(time_s), -1e18, 1e18}};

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

static int parse_wavevector(double q[2], const json_t *object, omt_error *error)
{
    json_t *value = json_object_get(object, "q_rad_per_um");
    if (!value || json_is_null(value))
        return 0;
    if (json_unpack(value, "[F, F!]", &q[0], &q[1]) || !(hypot(q[0], q[1]) > 1e-9 && hypot(q[0], q[1]) < 1e6))
        return OMT_FAIL(error, OMT_EINVAL,
                        "\"q_rad_per_um\" must be [qx, qy], two numbers that are not both zero");
    return 0;
}

static int parse_names(omt_frame_info *info, const json_t *object, omt_error *error)
{
    const char *role = "sample", *name = NULL;
    if (omt_document_text(object, "role", &role, error) ||
        omt_document_text(object, "reference_name", &name, error) || (name && omt_name_check(name, error)))
        return OMT_EINVAL;
    snprintf(info->reference_name, sizeof info->reference_name, "%s", name ? name : "");
    if (!omt_role_parse(role, &info->role))
        return OMT_FAIL(error, OMT_EINVAL, "\"role\" is '%.40s'; use sample, reference or dark", role);
    return 0;
}

static int parse_info(omt_frame_info *info, const json_t *object, omt_error *error)
{
    *info = omt_frame_info_unstated();
    int err = parse_names(info, object, error);
    for (size_t i = 0; !err && i < sizeof INTEGERS / sizeof *INTEGERS; i++)
        err = omt_document_integer(object, INTEGERS[i].key, INTEGERS[i].low, INTEGERS[i].high,
                                   (int64_t *)((char *)info + INTEGERS[i].offset), error);
    for (size_t i = 0; !err && i < sizeof NUMBERS / sizeof *NUMBERS; i++)
        err = omt_document_number(object, NUMBERS[i].key, NUMBERS[i].low, NUMBERS[i].high,
                                  (double *)((char *)info + NUMBERS[i].offset), error);
    return err ? err : parse_wavevector(info->q_rad_per_um, object, error);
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
        err = parse_info(&header->info, object, error);
    json_decref(object);
    return err;
}

char *omt_frame_header_encode(const omt_image *image, const omt_frame_info *info)
{
    json_t *object =
        json_pack("{s:s, s:[i, i], s:s, s:s}", "htype", "array-1.0", "shape", image->height, image->width,
                  "type", omt_pixel_name(image->type), "role", omt_role_name(info->role));
    for (size_t i = 0; i < sizeof INTEGERS / sizeof *INTEGERS; i++) {
        int64_t value = *(const int64_t *)((const char *)info + INTEGERS[i].offset);
        if (value >= 0)
            json_object_set_new(object, INTEGERS[i].key, json_integer(value));
    }
    for (size_t i = 0; i < sizeof NUMBERS / sizeof *NUMBERS; i++) {
        double value = *(const double *)((const char *)info + NUMBERS[i].offset);
        if (isfinite(value))
            json_object_set_new(object, NUMBERS[i].key, json_real(value));
    }
    if (!isnan(info->q_rad_per_um[0]))
        json_object_set_new(object, "q_rad_per_um",
                            json_pack("[o, o]", omt_json_number(info->q_rad_per_um[0]),
                                      omt_json_number(info->q_rad_per_um[1])));
    if (info->reference_name[0])
        json_object_set_new(object, "reference_name", omt_json_text(info->reference_name));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return text;
}
