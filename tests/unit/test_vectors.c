/* The messages of tests/vectors, which the Python client is checked against too. */
#include <stdlib.h>

#include "base/result.h"
#include "check.h"
#include "protocol/frame_header.h"
#include "protocol/request.h"

static int load_vectors(void **state)
{
    *state = json_load_file(OMT_TESTS_DIR "/vectors/messages.json", 0, NULL);
    return !*state;
}

static int free_vectors(void **state)
{
    json_decref(*state);
    return 0;
}

static json_t *list(void **state, const char *name)
{
    json_t *found = json_object_get(*state, name);
    assert_true(json_array_size(found) > 0);
    return found;
}

/* Takes the text. */
static void assert_encodes(char *text, const json_t *expected)
{
    json_t *found = json_loads(text, 0, NULL);
    if (!json_equal(found, expected))
        fail_msg("%s is not the vector's message", text);
    json_decref(found);
    free(text);
}

static int64_t integer(const json_t *object, const char *key, int64_t absent)
{
    const json_t *value = json_object_get(object, key);
    return value ? json_integer_value(value) : absent;
}

static void mean_frame(omt_frame_header *header, const json_t *vector)
{
    const json_t *keys = json_object_get(vector, "keys");
    header->image =
        (omt_image){.width = (int)integer(vector, "columns", 0), .height = (int)integer(vector, "rows", 0)};
    assert_true(omt_pixel_parse(omt_json_get_text(vector, "type"), &header->image.type));
    omt_frame_info *info = &header->info;
    *info = (omt_frame_info){.frame = integer(keys, "frame", -1),
                             .set = integer(keys, "set", -1),
                             .set_index = integer(keys, "set_index", -1),
                             .set_size = integer(keys, "set_size", -1),
                             .reference_frames = integer(keys, "reference_frames", -1),
                             .q_rad_per_um = {NAN, NAN},
                             .phase_rad = omt_json_get_number(keys, "phase_rad"),
                             .pixel_size_um = omt_json_get_number(keys, "pixel_size_um"),
                             .recorded_pixel_size_um = omt_json_get_number(keys, "recorded_pixel_size_um"),
                             .exposure_s = omt_json_get_number(keys, "exposure_s"),
                             .time_s = omt_json_get_number(keys, "time_s"),
                             .origin_x_px = omt_json_get_number(keys, "origin_x_px"),
                             .origin_y_px = omt_json_get_number(keys, "origin_y_px")};
    if (json_object_get(keys, "role"))
        assert_true(omt_role_parse(omt_json_get_text(keys, "role"), &info->role));
    json_unpack(json_object_get(keys, "q_rad_per_um"), "[F, F]", &info->q_rad_per_um[0],
                &info->q_rad_per_um[1]);
    snprintf(info->reference_name, sizeof info->reference_name, "%s",
             omt_json_get_text(keys, "reference_name"));
}

static int parse_frame(omt_frame_header *header, const json_t *message, size_t pixel_bytes, omt_error *error)
{
    char *text = json_dumps(message, 0);
    int err = omt_frame_header_parse(header, text, strlen(text), pixel_bytes, error);
    free(text);
    return err;
}

/* Once encoding is known to be right, encoding what was parsed shows that nothing was lost or changed. */
static void frame_headers_go_both_ways(void **state)
{
    size_t i;
    const json_t *vector;
    json_array_foreach (list(state, "frames"), i, vector) {
        const json_t *message = json_object_get(vector, "header");
        omt_frame_header meant, parsed;
        omt_error error;
        mean_frame(&meant, vector);
        assert_encodes(omt_frame_header_encode(&meant.image, &meant.info), message);
        assert_int_equal(parse_frame(&parsed, message, omt_image_bytes(&meant.image), &error), 0);
        assert_encodes(omt_frame_header_encode(&parsed.image, &parsed.info), message);
        assert_false(parsed.big_endian);
    }
}

static void bad_frames_are_refused(void **state)
{
    size_t i;
    json_t *vector;
    json_array_foreach (list(state, "refused_frames"), i, vector) {
        json_t *message = json_pack("{s:[i, i], s:s}", "shape", 2, 3, "type", "uint16");
        json_object_update(message, vector);
        omt_frame_header parsed;
        omt_error error;
        assert_int_not_equal(parse_frame(&parsed, message, 12, &error), 0);
        assert_contains(error.text, omt_json_get_text(vector, "says"));
        json_decref(message);
    }
}

static omt_request mean_request(const json_t *vector)
{
    static const char *const NAMES[] = {[OMT_COMMAND_STATUS] = "status",
                                        [OMT_COMMAND_REFERENCE_LIST] = "reference_list",
                                        [OMT_COMMAND_REFERENCE_CAPTURE] = "reference_capture",
                                        [OMT_COMMAND_REFERENCE_USE] = "reference_use",
                                        [OMT_COMMAND_REFERENCE_REMOVE] = "reference_remove",
                                        [OMT_COMMAND_DARK_REMOVE] = "dark_remove",
                                        [OMT_COMMAND_SET] = "set",
                                        [OMT_COMMAND_SCENE] = "scene",
                                        [OMT_COMMAND_RECORD_START] = "record_start",
                                        [OMT_COMMAND_RECORD_STOP] = "record_stop"};
    const json_t *keys = json_object_get(vector, "keys");
    omt_request request = {.command = OMT_COMMANDS,
                           .frames = !json_is_false(json_object_get(keys, "frames")),
                           .maps = !json_is_false(json_object_get(keys, "maps")),
                           .settings = json_object_get(keys, "settings")};
    for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++)
        if (!strcmp(NAMES[i], omt_json_get_text(vector, "command")))
            request.command = (omt_command)i;
    assert_int_not_equal(request.command, OMT_COMMANDS);
    request.sets = (int)integer(keys, "sets", request.command == OMT_COMMAND_REFERENCE_CAPTURE);
    snprintf(request.name, sizeof request.name, "%s", omt_json_get_text(keys, "name"));
    return request;
}

static int parse_request(omt_request *request, const json_t *vector, omt_error *error)
{
    char *text = json_dumps(json_object_get(vector, "message"), 0);
    int err = omt_request_parse(request, text, strlen(text), error);
    free(text);
    return err;
}

static void requests_go_both_ways(void **state)
{
    size_t i;
    const json_t *vector;
    unsigned commands = 0;
    json_array_foreach (list(state, "requests"), i, vector) {
        omt_request meant = mean_request(vector), parsed;
        omt_error error;
        assert_encodes(omt_request_encode(&meant), json_object_get(vector, "message"));
        assert_int_equal(parse_request(&parsed, vector, &error), 0);
        assert_encodes(omt_request_encode(&parsed), json_object_get(vector, "message"));
        commands |= 1U << parsed.command;
        omt_request_clear(&parsed);
    }
    assert_int_equal(commands, (1U << OMT_COMMANDS) - 1);
}

static void bad_requests_are_refused(void **state)
{
    size_t i;
    const json_t *vector;
    json_array_foreach (list(state, "refused_requests"), i, vector) {
        omt_request parsed;
        omt_error error;
        assert_int_not_equal(parse_request(&parsed, vector, &error), 0);
        assert_contains(error.text, omt_json_get_text(vector, "says"));
        omt_request_clear(&parsed);
    }
}

static void add_map(omt_result *result, const json_t *map)
{
    float *values =
        omt_result_add(result, omt_json_get_text(map, "unit"), "%s", omt_json_get_text(map, "name"));
    size_t cells = omt_grid_cells(&result->grid), columns = result->grid.columns;
    for (size_t i = 0; i < cells; i++) {
        json_t *value =
            json_array_get(json_array_get(json_object_get(map, "values"), i / columns), i % columns);
        values[i] = json_is_null(value) ? NAN : (float)json_number_value(value);
    }
    char bytes[128] = "";
    for (size_t i = 0; i < cells * sizeof *values; i++)
        snprintf(bytes + 2 * i, 3, "%02x", ((const unsigned char *)values)[i]);
    assert_string_equal(bytes, omt_json_get_text(map, "bytes"));
}

static void a_result_is_encoded(void **state)
{
    const json_t *vector = json_object_get(*state, "result"), *map;
    omt_grid grid = {.rows = (int)integer(vector, "rows", 0),
                     .columns = (int)integer(vector, "columns", 0),
                     .step_px = (int)integer(vector, "step_px", 0),
                     .x0_px = omt_json_get_number(vector, "x0_px"),
                     .y0_px = omt_json_get_number(vector, "y0_px")};
    omt_result *result = omt_result_create(&grid, omt_json_get_number(vector, "pixel_size_um"));
    result->sequence = integer(vector, "sequence", 0);
    result->set = integer(vector, "set", 0);
    size_t i;
    json_array_foreach (json_object_get(vector, "maps"), i, map)
        add_map(result, map);
    json_t *header = omt_result_describe(result);
    assert_encodes(json_dumps(header, 0), json_object_get(vector, "header"));
    json_decref(header);
    omt_result_destroy(&result);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(frame_headers_go_both_ways), cmocka_unit_test(bad_frames_are_refused),
        cmocka_unit_test(requests_go_both_ways), cmocka_unit_test(bad_requests_are_refused),
        cmocka_unit_test(a_result_is_encoded)};
    return cmocka_run_group_tests(tests, load_vectors, free_vectors);
}
