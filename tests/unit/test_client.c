/* What the C client refuses before it connects. tests/install runs it against a daemon. */
#include "check.h"
#include "omt/client.h"

static void assert_refused(const omt_image *image, const omt_frame_info *info, const char *cause)
{
    omt_client *client;
    omt_error error;
    omt_client_options options = {.frames = "inproc://nobody", .connect_timeout_ms = 1};
    assert_int_equal(omt_client_create(&client, &options, &error), 0);
    assert_int_equal(omt_client_send(client, image, info, &error), OMT_EINVAL);
    assert_contains(error.text, cause);
    omt_client_destroy(&client);
}

static void a_frame_that_cannot_be_sent_is_explained(void **state)
{
    (void)state;
    const uint8_t pixels[6] = {0};
    omt_frame_info info = omt_frame_info_unstated();
    assert_refused(&(omt_image){3, 0, OMT_UINT8, pixels}, &info, "empty");
    assert_refused(&(omt_image){3, 2, OMT_UINT8, NULL}, &info, "pixels");
    assert_refused(&(omt_image){3, 2, (omt_pixel_type)16, pixels}, &info, "OMT_UINT16");
    assert_refused(&(omt_image){3, 2, OMT_UINT8, pixels}, NULL, "omt_frame_info_unstated");
    assert_refused(&(omt_image){3, 2, OMT_UINT8, pixels}, &(omt_frame_info){0}, "omt_frame_info_unstated");
    info.pixel_size_um = INFINITY;
    assert_refused(&(omt_image){3, 2, OMT_UINT8, pixels}, &info, "pixel_size_um is infinite");
    info.role = OMT_ROLES;
    assert_refused(&(omt_image){3, 2, OMT_UINT8, pixels}, &info, "OMT_ROLE_SAMPLE");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_frame_that_cannot_be_sent_is_explained)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
