/* The daemon's recorder on the real engine, while memory runs out. */
#include <ftw.h>
#include <stdlib.h>

#include "check.h"
#include "daemon/recorder.h"
#include "io/settings_file.h"

enum { SIDE = 16, PHASES = 3 };

static bool out_of_memory;

/* The linker's --wrap sends the engine's calls here. NOLINTBEGIN(bugprone-reserved-identifier) */
int __real_omt_frame_share(omt_frame *frame, omt_frame *copy);
int __wrap_omt_frame_share(omt_frame *frame, omt_frame *copy);

int __wrap_omt_frame_share(omt_frame *frame, omt_frame *copy)
{
    return out_of_memory ? OMT_ENOMEM : __real_omt_frame_share(frame, copy);
}
/* NOLINTEND(bugprone-reserved-identifier) */

typedef struct {
    char folder[32];
    omt_engine *engine;
    omt_recorder *recorder;
    int losses_announced;
} rig;

static void on_event(void *user, const json_t *event)
{
    ((rig *)user)->losses_announced += !strcmp(omt_json_get_text(event, "type"), "recording_lost");
}

static void on_clip(void *user, omt_clip *clip)
{
    omt_recorder_add_clip(((rig *)user)->recorder, clip);
}

static void open_rig(rig *r)
{
    *r = (rig){.folder = "/tmp/omt-recorder-XXXXXX"};
    assert_non_null(mkdtemp(r->folder));
    omt_settings settings;
    omt_error error;
    omt_settings_init(&settings);
    json_t *given = json_pack("{s:f, s:f, s:i}", "tracer.tau_s", 0.001, "camera.pixel_size_um", 0.1,
                              "pattern.phases", PHASES);
    assert_int_equal(omt_settings_apply(&settings, given, &error), 0);
    json_decref(given);
    omt_sink sink = {.event = on_event, .clip = on_clip, .user = r};
    assert_int_equal(omt_engine_create(&r->engine, &settings, NULL, &sink, &error), 0);
    assert_int_equal(omt_recorder_open(&r->recorder, r->engine, r->folder, &error), 0);
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *place)
{
    (void)status, (void)type, (void)place;
    return remove(path);
}

static void close_rig(rig *r)
{
    omt_recorder_destroy(&r->recorder);
    omt_engine_destroy(&r->engine);
    assert_int_equal(nftw(r->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

static void push(rig *r, omt_role role, int number, bool starved)
{
    omt_frame frame;
    memset(omt_frame_allocate(&frame, SIDE, SIDE, OMT_UINT8), number, SIDE * SIDE);
    frame.info.role = role;
    frame.info.frame = number;
    out_of_memory = starved;
    omt_engine_push(r->engine, &frame);
    out_of_memory = false;
}

/* Of nine samples and two dark frames, these find no memory: one of a set, a whole set, and a dark one. */
static void assert_counts(bool with_frames, int written, int lost)
{
    rig r;
    omt_error error;
    open_rig(&r);
    assert_int_equal(
        omt_recorder_start(r.recorder, &(omt_request){.frames = with_frames, .maps = true}, &error), 0);
    for (int number = 0; number < 3 * PHASES; number++)
        push(&r, OMT_ROLE_SAMPLE, number, number == 4 || number >= 2 * PHASES);
    push(&r, OMT_ROLE_DARK, 0, true);
    push(&r, OMT_ROLE_DARK, 1, false);
    omt_engine_flush(r.engine);
    omt_recorder_finish(r.recorder);
    json_t *recording = omt_recorder_describe(r.recorder);
    assert_near(omt_json_get_number(recording, "frames_written"), written, 0);
    assert_near(omt_json_get_number(recording, "frames_lost"), lost, 0);
    assert_true(r.losses_announced >= lost);
    json_decref(recording);
    close_rig(&r);
}

static void a_frame_that_finds_no_memory_counts_as_lost(void **state)
{
    (void)state;
    assert_counts(true, 6, 5);
}

static void a_recording_of_maps_alone_loses_no_frames(void **state)
{
    (void)state;
    assert_counts(false, 0, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_frame_that_finds_no_memory_counts_as_lost),
                                       cmocka_unit_test(a_recording_of_maps_alone_loses_no_frames)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
