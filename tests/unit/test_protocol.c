/* Frame headers and control requests, to and from their structs. */
#include <stdlib.h>

#include "check.h"
#include "protocol/frame_header.h"
#include "protocol/request.h"

#define BASE "{\"shape\": [2, 3], \"type\": \"uint16\""

static omt_frame_header parse(const char *text)
{
    omt_frame_header header;
    omt_error error;
    assert_int_equal(omt_frame_header_parse(&header, text, strlen(text) + 1, 12, &error), 0);
    return header;
}

static void a_header_survives_the_round_trip(void **state)
{
    (void)state;
    omt_frame_info info = omt_frame_info_unstated();
    info.role = OMT_ROLE_REFERENCE;
    info.frame = (INT64_C(1) << 53) - 1;
    info.set = 0, info.set_index = 7, info.set_size = 12;
    info.q_rad_per_um[0] = 1.0 / 3, info.q_rad_per_um[1] = -4;
    info.time_s = 1797750000.123456;
    memcpy(info.reference_name, "film-1", 7);
    char *text = omt_frame_header_encode(&(omt_image){1, 3, OMT_FLOAT32, NULL}, &info);
    omt_frame_header back = parse(text);
    free(text);
    assert_true(back.image.width == 1 && back.image.height == 3 && back.image.type == OMT_FLOAT32);
    assert_true(back.info.role == info.role && back.info.frame == info.frame && back.info.set == 0);
    assert_true(back.info.set_index == 7 && back.info.set_size == 12 && back.info.reference_frames == -1);
    assert_true(back.info.q_rad_per_um[0] == 1.0 / 3 && back.info.time_s == info.time_s &&
                isnan(back.info.phase_rad));
    assert_string_equal(back.info.reference_name, "film-1");
}

static void other_senders_habits_are_understood(void **state)
{
    (void)state;
    assert_int_equal(parse(BASE "}").image.width, 3);
    assert_int_equal(parse(BASE ", \"htype\": [\"chunk-1.0\"]}").image.width, 2);
    assert_int_equal(parse("{\"shape\": [2.0, 3.0, 1], \"dtype\": \"int16\"}").image.type, OMT_INT16);
    assert_int_equal(parse(BASE ", \"frame\": null, \"x\": [NaN, -Infinity, \"NaN\\\"\"]}").info.frame, -1);
    assert_true(parse(BASE ", \"endianess\": \"big\"}").big_endian);
}

static void each_mistake_names_its_key(void **state)
{
    (void)state;
    static const char *const MISTAKES[][2] = {
        {"{\"type\": \"uint16\"}", "shape"},
        {"{\"shape\": [2, 3]}", "type"},
        {"{\"shape\": [2, 1, 3], \"type\": \"uint16\"}", "shape"},
        {"{\"shape\": [2, 3], \"type\": \"uint8\"}", "make 6"},
        {BASE ", \"frame\": -1}", "frame"},
        {BASE ", \"set\": 1.5}", "set"},
        {BASE ", \"set_size\": 0}", "set_size"},
        {BASE ", \"q_rad_per_um\": [1, 2, 3]}", "q_rad_per_um"},
        {BASE ", \"q_rad_per_um\": [1, NaN]}", "q_rad_per_um"},
        {BASE ", \"pixel_size_um\": 0}", "pixel_size_um"},
        {BASE ", \"role\": \"sample\\u0000x\"}", "role"},
        {BASE ", \"encoding\": \"blosc\"}", "uncompressed"},
        {BASE "} trailing", "JSON"},
    };
    for (size_t i = 0; i < sizeof MISTAKES / sizeof *MISTAKES; i++) {
        omt_frame_header header;
        omt_error error;
        assert_true(omt_frame_header_parse(&header, MISTAKES[i][0], strlen(MISTAKES[i][0]), 12, &error) < 0);
        assert_contains(error.text, MISTAKES[i][1]);
    }
}

static void a_request_survives_the_round_trip(void **state)
{
    (void)state;
    for (int command = 0; command < OMT_COMMANDS; command++) {
        omt_request request = {command, "film", 5,
                               false,   true,   json_pack("{s:f}", "analysis.window_px", 2.5)};
        char *text = omt_request_encode(&request);
        omt_request back;
        omt_error error;
        assert_int_equal(omt_request_parse(&back, text, strlen(text), &error), 0);
        free(text);
        assert_int_equal(back.command, command);
        assert_string_equal(back.name, "film");
        bool recording = command == OMT_COMMAND_RECORD_START;
        assert_int_equal(back.sets, command == OMT_COMMAND_REFERENCE_CAPTURE || recording ? 5 : 0);
        assert_true(!back.frames && back.maps == recording);
        assert_int_equal(json_equal(back.settings, request.settings), command == OMT_COMMAND_SET);
        omt_request_clear(&back);
        omt_request_clear(&request);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_header_survives_the_round_trip),
                                       cmocka_unit_test(other_senders_habits_are_understood),
                                       cmocka_unit_test(each_mistake_names_its_key),
                                       cmocka_unit_test(a_request_survives_the_round_trip)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
