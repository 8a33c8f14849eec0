#include "frame_info.h"

#include <math.h>

#include "document.h"
#include "name.h"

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

int omt_frame_info_parse(omt_frame_info *info, const json_t *object, omt_error *error)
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

const char *omt_frame_info_find_infinite(const omt_frame_info *info)
{
    for (size_t i = 0; i < sizeof NUMBERS / sizeof *NUMBERS; i++)
        if (isinf(*(const double *)((const char *)info + NUMBERS[i].offset)))
            return NUMBERS[i].key;
    return isinf(info->q_rad_per_um[0]) || isinf(info->q_rad_per_um[1]) ? "q_rad_per_um" : NULL;
}

json_t *omt_frame_info_describe(const omt_frame_info *info)
{
    json_t *object = json_pack("{s:s}", "role", omt_role_name(info->role));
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
    return object;
}
