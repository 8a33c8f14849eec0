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

/* Round trips run on random messages. OMT_SEED gives the first seed. */
static void for_many_seeds(bool (*survives)(unsigned short random[3]))
{
    const char *given = getenv("OMT_SEED");
    long first = given ? strtol(given, NULL, 10) : 1;
    for (long seed = first; seed < first + 2000; seed++)
        if (!survives((unsigned short[3]){seed, seed >> 16, 1}))
            fail_msg("the message of seed %ld came back changed", seed);
}

static int64_t pick(unsigned short random[3], int64_t count)
{
    return ((int64_t)nrand48(random) << 31 | nrand48(random)) % count;
}

/* Unstated, at either end of its range, or within it. */
static int64_t pick_integer(unsigned short random[3], int64_t low, int64_t high)
{
    const int64_t choices[] = {-1, low, high, low + pick(random, high - low)};
    return choices[pick(random, 4)];
}

static double pick_number(unsigned short random[3], double low, double high)
{
    const double choices[] = {NAN, low, high, low + (high - low) * pow(erand48(random), 8)};
    return choices[pick(random, 4)];
}

static void pick_name(unsigned short random[3], char *name, int least_length)
{
    static const char LETTERS[] = "azAZ09._-";
    int length = least_length + (int)pick(random, OMT_MAX_NAME_LENGTH + 1 - least_length);
    for (int i = 0; i < length; i++)
        name[i] = LETTERS[pick(random, i ? 9 : 6)];
}

static omt_frame_info pick_info(unsigned short random[3])
{
    omt_frame_info info = omt_frame_info_unstated();
    info.role = (omt_role)pick(random, OMT_ROLES);
    info.frame = pick_integer(random, 0, INT64_C(1) << 53);
    info.set = pick_integer(random, 0, INT64_C(1) << 53);
    info.set_index = pick_integer(random, 0, OMT_MAX_SET_SIZE - 1);
    info.set_size = pick_integer(random, 1, OMT_MAX_SET_SIZE);
    info.reference_frames = pick_integer(random, 1, INT32_MAX);
    info.q_rad_per_um[0] = pick_number(random, -1e5, 1e5);
    info.q_rad_per_um[1] = info.q_rad_per_um[0] * (erand48(random) - 0.5);
    info.phase_rad = pick_number(random, -7, 1e9);
    info.pixel_size_um = pick_number(random, 1e-4, 1e6);
    info.recorded_pixel_size_um = pick_number(random, 1e-9, 1e9);
    info.origin_x_px = pick_number(random, 0, 1e6);
    info.origin_y_px = pick_number(random, 0, 1e6);
    info.exposure_s = pick_number(random, 1e-9, 1e6);
    info.time_s = pick_number(random, 1797750000.123456, 1e18);
    pick_name(random, info.reference_name, 0);
    return info;
}

static bool same(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool same_info(const omt_frame_info *a, const omt_frame_info *b)
{
    return a->role == b->role && a->frame == b->frame && a->set == b->set && a->set_index == b->set_index &&
           a->set_size == b->set_size && a->reference_frames == b->reference_frames &&
           same(a->q_rad_per_um[0], b->q_rad_per_um[0]) && same(a->q_rad_per_um[1], b->q_rad_per_um[1]) &&
           same(a->phase_rad, b->phase_rad) && same(a->pixel_size_um, b->pixel_size_um) &&
           same(a->recorded_pixel_size_um, b->recorded_pixel_size_um) &&
           same(a->origin_x_px, b->origin_x_px) && same(a->origin_y_px, b->origin_y_px) &&
           same(a->exposure_s, b->exposure_s) && same(a->time_s, b->time_s) &&
           !strcmp(a->reference_name, b->reference_name);
}

static bool header_survives(unsigned short random[3])
{
    omt_frame_info info = pick_info(random);
    omt_image image = {.type = (omt_pixel_type)pick(random, OMT_PIXEL_TYPES)};
    image.width = 1 + (int)pick(random, OMT_MAX_SIDE_PX);
    image.height = 1 + (int)pick(random, OMT_MAX_SIDE_PX / 2);
    char *text = omt_frame_header_encode(&image, &info);
    omt_frame_header back;
    omt_error error;
    int err = omt_frame_header_parse(&back, text, strlen(text), omt_image_bytes(&image), &error);
    free(text);
    return !err && back.image.width == image.width && back.image.height == image.height &&
           back.image.type == image.type && !back.big_endian && same_info(&back.info, &info);
}

static void a_header_survives_the_round_trip(void **state)
{
    (void)state;
    for_many_seeds(header_survives);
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

static bool request_survives(unsigned short random[3])
{
    omt_request request = {.command = (omt_command)pick(random, OMT_COMMANDS)}, back;
    pick_name(random, request.name, 1);
    if (request.command == OMT_COMMAND_REFERENCE_CAPTURE || request.command == OMT_COMMAND_RECORD_START)
        request.sets = (int)(pick(random, 2) ? 0 : pick(random, 100001));
    if (request.command == OMT_COMMAND_RECORD_START) {
        request.frames = pick(random, 2);
        request.maps = !request.frames || pick(random, 2);
    }
    if (request.command == OMT_COMMAND_SET)
        request.settings = json_pack("{s:f, s:{s:[f], s:n, s:s}}", "analysis.window_px", erand48(random),
                                     "tracer", "tau_s", 1.0 / 3, "weights", "file", "\"NaN\" \\ \u00b5\n");
    char *text = omt_request_encode(&request);
    omt_error error;
    bool survived = !omt_request_parse(&back, text, strlen(text), &error) &&
                    back.command == request.command && !strcmp(back.name, request.name) &&
                    back.sets == request.sets && back.frames == request.frames && back.maps == request.maps &&
                    (request.settings ? json_equal(back.settings, request.settings) : !back.settings);
    free(text);
    omt_request_clear(&back);
    omt_request_clear(&request);
    return survived;
}

static void a_request_survives_the_round_trip(void **state)
{
    (void)state;
    for_many_seeds(request_survives);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_header_survives_the_round_trip),
                                       cmocka_unit_test(other_senders_habits_are_understood),
                                       cmocka_unit_test(each_mistake_names_its_key),
                                       cmocka_unit_test(a_request_survives_the_round_trip)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
