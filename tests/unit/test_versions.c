/* Each stored format that omt reads: its fixture opens, and is refused once it claims a newer version. */
#include "scratch.h"

#include "io/camera_file.h"
#include "io/disk.h"
#include "io/reference_file.h"
#include "io/reference_store.h"
#include "io/settings_file.h"
#include "io/tape/reader.h"
#include "io/tracer_file.h"

typedef int reader(const char *path, omt_error *error);

static int read_settings(const char *path, omt_error *error)
{
    omt_settings settings;
    omt_settings_init(&settings);
    return omt_settings_read(&settings, path, error);
}

static int read_decay(const char *path, omt_error *error)
{
    omt_columns columns;
    int err = omt_decay_file_read(&columns, path, &(double){NAN}, error);
    omt_columns_clear(&columns);
    return err;
}

static int read_response(const char *path, omt_error *error)
{
    omt_columns columns;
    int err = omt_response_file_read(&columns, path, error);
    omt_columns_clear(&columns);
    return err;
}

static int read_gain(const char *path, omt_error *error)
{
    return omt_camera_file_check(path, OMT_CAMERA_GAIN, error);
}

static int read_reference(const char *path, omt_error *error)
{
    omt_reference *reference;
    int err = omt_reference_read(&reference, path, true, error);
    omt_reference_destroy(&reference);
    return err;
}

/* The choices and the dark frames of the state in the current folder. */
static int read_state(const char *path, omt_error *error)
{
    (void)path;
    omt_store *store;
    json_t *choices;
    omt_plane dark = {0};
    assert_int_equal(omt_store_open_to_read(&store, ".", error), 0);
    int err = omt_store_load_choices(store, &choices, error);
    if (!err)
        err = omt_store_load_dark(store, &dark, error);
    json_decref(choices);
    omt_plane_clear(&dark);
    omt_store_close(&store);
    return err;
}

/* The tape in the current folder. */
static int read_tape(const char *path, omt_error *error)
{
    (void)path;
    omt_tape *tape;
    int err = omt_tape_open(&tape, ".", error);
    omt_tape_close(&tape);
    return err;
}

/* Copies a fixture, with `digit` for the first 1 after the word "version". */
static void copy_as_version(const char *fixture, const char *path, char digit)
{
    static char bytes[1 << 17];
    FILE *file = fopen(omt_path_make(OMT_TESTS_DIR "/fixtures/%s", fixture).text, "rb");
    assert_non_null(file);
    size_t size = fread(bytes, 1, sizeof bytes, file);
    assert_true(feof(file) && !fclose(file));
    char *word = memmem(bytes, size, "version", strlen("version"));
    assert_non_null(word);
    word[strcspn(word, "1")] = digit;
    file = fopen(path, "wb");
    assert_true(file && fwrite(bytes, 1, size, file) == size && !fclose(file));
}

static void version_1_opens_and_version_2_asks_for_an_upgrade(void **state)
{
    (void)state;
    static const struct {
        const char *fixture, *path;
        reader *read;
    } FORMATS[] = {
        {"settings-1.ini", "a.ini", read_settings},
        {"decay-1.csv", "a.csv", read_decay},
        {"response-1.csv", "a.csv", read_response},
        {"camera-gain-1.tif", "a.tif", read_gain},
        {"state-1/references/chosen.tif", "a.tif", read_reference},
        {"state-1/references/choices.json", "references/choices.json", read_state},
        {"state-1/references/dark.tiff", "references/dark.tiff", read_state},
        {"recording-1/recording.json", "recording.json", read_tape},
    };
    assert_true(omt_disk_make_folders("references"));
    assert_int_equal(symlink(OMT_TESTS_DIR "/fixtures/recording-1/frames", "frames"), 0);
    for (size_t i = 0; i < sizeof FORMATS / sizeof *FORMATS; i++) {
        const char *path = FORMATS[i].path;
        omt_error error;
        copy_as_version(FORMATS[i].fixture, path, '2');
        assert_int_equal(FORMATS[i].read(path, &error), OMT_EINVAL);
        assert_contains(error.text, path);
        assert_contains(error.text,
                        "version 2 of its format, and this omt reads up to version 1; upgrade omt");
        copy_as_version(FORMATS[i].fixture, path, '1');
        if (FORMATS[i].read(path, &error))
            fail_msg("%s", error.text);
    }
}

static void a_newer_table_need_not_be_a_table(void **state)
{
    (void)state;
    omt_error error;
    write_text("a.csv", "# omt decay version 2\nlifetime = 3 ms\n");
    assert_int_equal(read_decay("a.csv", &error), OMT_EINVAL);
    assert_contains(error.text, "upgrade omt");
}

static void damage_is_not_taken_for_a_newer_version(void **state)
{
    (void)state;
    static const char *const DAMAGED[] = {"{\"vers", "{\"chosen\": {}}", "{\"version\": 1, \"chosen\": 3}"};
    assert_true(omt_disk_make_folders("references"));
    for (size_t i = 0; i < sizeof DAMAGED / sizeof *DAMAGED; i++) {
        omt_error error;
        write_text("references/choices.json", DAMAGED[i]);
        assert_int_equal(read_state(NULL, &error), OMT_EINVAL);
        assert_contains(error.text, "remove it, and choose the references again");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH(version_1_opens_and_version_2_asks_for_an_upgrade),
        IN_SCRATCH(a_newer_table_need_not_be_a_table),
        IN_SCRATCH(damage_is_not_taken_for_a_newer_version),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
