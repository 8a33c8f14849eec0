/* Camera maps keep their values, and one of another kind or a newer version is refused. */
#include "scratch.h"

#include "io/camera_file.h"
#include "io/stack/stack.h"
#include "io/tiff/writer.h"

static void a_stored_map_is_read(void **state)
{
    (void)state;
    const char *path = OMT_TESTS_DIR "/fixtures/camera-gain-1.tif";
    omt_error error;
    assert_int_equal(omt_camera_file_check(path, OMT_CAMERA_GAIN, &error), 0);
    assert_int_equal(omt_camera_file_check(path, OMT_CAMERA_OFFSET, &error), OMT_EINVAL);
    assert_contains(error.text, "'camera-gain'");

    omt_stack *stack = NULL;
    omt_frame frame = {0};
    float row[32];
    assert_int_equal(omt_stack_open(&stack, &(const char *){path}, 1, NULL, &error), 0);
    assert_int_equal(omt_stack_read(stack, &frame, &error), 0);
    assert_int_equal(frame.image.width, 32);
    omt_image_read_row(&frame.image, 5, row);
    assert_near(row[6], 0.5, 0.02);
    assert_near(row[7], 0, 0);
    omt_frame_release(&frame);
    omt_stack_close(&stack);
}

static int check_described_as(const char *description, omt_error *error)
{
    omt_image page = {1, 1, OMT_FLOAT32, &(float){1}};
    assert_int_equal(omt_tiff_write_page("map.tif", &page, description, error), 0);
    return omt_camera_file_check("map.tif", OMT_CAMERA_GAIN, error);
}

static void only_a_newer_version_is_refused(void **state)
{
    (void)state;
    omt_error error;
    assert_int_equal(check_described_as(NULL, &error), 0);
    assert_int_equal(check_described_as("ImageJ=1.54f", &error), 0);
    assert_int_equal(check_described_as("omt camera-gain version 2", &error), OMT_EINVAL);
    assert_contains(error.text, "version 2");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_stored_map_is_read),
                                       IN_SCRATCH(only_a_newer_version_is_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
