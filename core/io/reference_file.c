#include "reference_file.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "io/stack/stack.h"
#include "io/tiff/file.h"
#include "io/tiff/writer.h"
#include "version.h"

enum { VERSION = 1 };
static const char FORMAT_NAME[] = "omt-reference";
static const char CURE[] = "restore it from a backup, or remove it and take a new one";
static const char *const CAMERA_SECTION[] = {"camera", NULL};

static json_int_t checksum(const omt_reference *reference)
{
    uLong sum = crc32(0, NULL, 0);
    for (int k = 0; k < reference->frame_count; k++) {
        const omt_image *image = &reference->frames[k].frame.image;
        sum = crc32_z(sum, image->pixels, omt_image_bytes(image));
    }
    return (json_int_t)sum;
}

static json_t *describe_camera(const omt_camera_settings *camera)
{
    omt_settings settings;
    omt_settings_init(&settings);
    settings.camera = *camera;
    return omt_settings_describe(&settings, CAMERA_SECTION);
}

static json_t *describe_wave(const omt_reference_wave *wave)
{
    const double *q = wave->q_rad_per_px, *declared = wave->declared_rad_per_um;
    return json_pack("{s:[f, f], s:[o, o], s:f}", "q_rad_per_px", q[0], q[1], "declared_rad_per_um",
                     omt_json_number(declared[0]), omt_json_number(declared[1]), "coherence",
                     wave->coherence);
}

static json_t *describe(const omt_reference *reference)
{
    json_t *waves = json_array(), *frames = json_array();
    for (int j = 0; j < reference->wave_count; j++)
        json_array_append_new(waves, describe_wave(&reference->waves[j]));
    for (int k = 0; k < reference->frame_count; k++)
        json_array_append_new(frames, json_pack("{s:i, s:f}", "wavevector", reference->frames[k].wave,
                                                "phase_rad", reference->frames[k].phase_rad));
    /* clang-format off */
    return json_pack("{s:s, s:i, s:I, s:f, s:i, s:i, s:s, s:o, s:i, s:o, s:o, s:O, s:I}",
                     "format", FORMAT_NAME,
                     "version", VERSION,
                     "serial", (json_int_t)reference->serial,
                     "created_s", reference->created_s,
                     "width", reference->width,
                     "height", reference->height,
                     "camera_type", omt_pixel_name(reference->camera_type),
                     "settings", describe_camera(&reference->camera),
                     "sets", reference->sets,
                     "wavevectors", waves,
                     "frames", frames,
                     "warnings", reference->warnings,
                     "pixels_crc32", checksum(reference));
    /* clang-format on */
}

/* The checksum of a header is that of its compact form with sorted keys, without the checksum itself. */
static json_int_t header_checksum(const json_t *header)
{
    char *text = json_dumps(header, JSON_COMPACT | JSON_SORT_KEYS | JSON_ENSURE_ASCII);
    json_int_t sum = text ? (json_int_t)crc32_z(0, (const Bytef *)text, strlen(text)) : -1;
    free(text);
    return sum;
}

int omt_reference_write(const omt_reference *reference, const char *path, omt_error *error)
{
    json_t *header = describe(reference);
    json_object_set_new(header, "header_crc32", json_integer(header_checksum(header)));
    char *text = json_dumps(header, JSON_ENSURE_ASCII);
    json_decref(header);
    if (!text)
        return OMT_FAIL_MEMORY(error);
    omt_tiff_writer_format format = {reference->width,
                                     reference->height,
                                     reference->frames[0].frame.image.type,
                                     reference->frame_count,
                                     reference->camera.pixel_size_um,
                                     text};
    omt_tiff_writer *writer = NULL;
    int err = omt_tiff_writer_open(&writer, path, &format, error);
    for (int k = 0; !err && k < reference->frame_count; k++)
        err = omt_tiff_writer_add(writer, &reference->frames[k].frame.image, error);
    if (!err)
        err = omt_tiff_writer_finish(writer, NULL, error);
    omt_tiff_writer_destroy(&writer);
    free(text);
    return err;
}

static int fail_as_damaged(const char *what, omt_error *error)
{
    return OMT_FAIL(error, OMT_EINVAL, "it is damaged (%s); %s", what, CURE);
}

static int read_header(const char *path, json_t **header, omt_error *error)
{
    int err = omt_tiff_read_json(path, header, error);
    if (!err)
        err = omt_version_check_json(*header, FORMAT_NAME, VERSION, CURE, error);
    if (err)
        return err;
    json_int_t stated = json_integer_value(json_object_get(*header, "header_crc32"));
    json_object_del(*header, "header_crc32");
    return stated == header_checksum(*header) ? 0
                                              : fail_as_damaged("its description fails its checksum", error);
}

static bool parse_camera(omt_reference *reference, json_t *section)
{
    omt_settings settings;
    omt_settings_init(&settings);
    const char *name;
    json_t *value;
    json_object_foreach (section, name, value) {
        char key[128], text[32];
        omt_error unused;
        snprintf(key, sizeof key, "camera.%s", name);
        snprintf(text, sizeof text, "%.17g", json_number_value(value));
        if (omt_settings_set(&settings, key, json_is_string(value) ? json_string_value(value) : text,
                             &unused))
            return false;
    }
    reference->camera = settings.camera;
    return !isnan(settings.camera.pixel_size_um);
}

static bool parse_wave(omt_reference_wave *wave, json_t *object)
{
    json_t *declared[2];
    if (json_unpack(object, "{s:[F, F], s:[o, o], s:F}", "q_rad_per_px", &wave->q_rad_per_px[0],
                    &wave->q_rad_per_px[1], "declared_rad_per_um", &declared[0], &declared[1], "coherence",
                    &wave->coherence))
        return false;
    for (int axis = 0; axis < 2; axis++)
        wave->declared_rad_per_um[axis] =
            json_is_number(declared[axis]) ? json_number_value(declared[axis]) : NAN;
    double q = hypot(wave->q_rad_per_px[0], wave->q_rad_per_px[1]);
    return q > M_PI / OMT_MAX_SIDE_PX && q < 2 * M_PI && wave->coherence > 0 && wave->coherence <= 1;
}

static bool parse_header(omt_reference *reference, json_t *header)
{
    json_int_t serial;
    const char *type;
    json_t *camera, *waves, *warnings;
    omt_error unused;
    if (json_unpack(header, "{s:I, s:F, s:i, s:i, s:s, s:{s:o}, s:i, s:o, s:o}", "serial", &serial,
                    "created_s", &reference->created_s, "width", &reference->width, "height",
                    &reference->height, "camera_type", &type, "settings", "camera", &camera, "sets",
                    &reference->sets, "wavevectors", &waves, "warnings", &warnings))
        return false;
    reference->serial = serial;
    reference->wave_count = (int)fmin((double)json_array_size(waves), OMT_MAX_WAVEVECTORS + 1);
    omt_warnings_merge(reference->warnings, warnings);
    bool sound = omt_pixel_parse(type, &reference->camera_type) && parse_camera(reference, camera) &&
                 reference->sets > 0 && serial > 0 && serial < INT64_MAX / 2 &&
                 reference->wave_count <= OMT_MAX_WAVEVECTORS &&
                 !omt_image_check_size(reference->width, reference->height, reference->camera_type, &unused);
    for (int j = 0; sound && j < reference->wave_count; j++)
        sound = parse_wave(&reference->waves[j], json_array_get(waves, j));
    int waves_seen = 0;
    for (int k = 0; sound && k < reference->frame_count; k++) {
        omt_reference_frame *frame = &reference->frames[k];
        sound = !json_unpack(json_array_get(json_object_get(header, "frames"), k), "{s:i, s:F}", "wavevector",
                             &frame->wave, "phase_rad", &frame->phase_rad) &&
                frame->wave >= 0 && frame->wave <= waves_seen;
        waves_seen += frame->wave == waves_seen;
    }
    return sound && waves_seen == reference->wave_count;
}

static int read_pixels(omt_reference *reference, const char *path, json_int_t stated_checksum,
                       omt_error *error)
{
    omt_stack *stack = NULL;
    int err = omt_stack_open(&stack, &path, 1, &(omt_stack_choice){.all_pages = true}, error);
    const omt_stack_info *info = err ? NULL : omt_stack_get_info(stack);
    if (info && (info->frames != reference->frame_count || info->width != reference->width ||
                 info->height != reference->height))
        err = fail_as_damaged("frames are missing", error);
    for (int k = 0; !err && k < reference->frame_count; k++)
        err = omt_stack_read(stack, &reference->frames[k].frame, error);
    omt_stack_close(&stack);
    return !err && checksum(reference) != stated_checksum
               ? fail_as_damaged("its pixels fail their checksum", error)
               : err;
}

int omt_reference_read(omt_reference **out, const char *path, bool with_pixels, omt_error *error)
{
    *out = NULL;
    json_t *header = NULL;
    int err = read_header(path, &header, error);
    size_t frames = json_array_size(json_object_get(header, "frames"));
    if (!err && frames && frames <= OMT_MAX_SET_SIZE && !(*out = omt_reference_create((int)frames)))
        err = OMT_FAIL_MEMORY(error);
    if (!err && !(*out && parse_header(*out, header)))
        err = fail_as_damaged("its description makes no sense", error);
    if (!err && with_pixels)
        err = read_pixels(*out, path, json_integer_value(json_object_get(header, "pixels_crc32")), error);
    json_decref(header);
    if (err) {
        omt_reference_destroy(out);
        omt_error_prefix(error, "%s", path);
    }
    return err;
}
