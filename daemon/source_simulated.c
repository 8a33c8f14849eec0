/* The simulated camera as a source: one reference set, then samples at simulate.rate_fps. */
#include <math.h>
#include <stdlib.h>

#include "base/clock.h"
#include "base/layout.h"
#include "invert/statistics.h"
#include "log.h"
#include "pipeline/method.h"
#include "sim/camera.h"
#include "source.h"

/* A camera that has fallen further behind than this carries on from now, rather than catching up. */
static const double MOST_LAG_S = 0.25;

typedef struct {
    omt_camera *camera;
    int reference_frames;
    int64_t exposed;
    double interval_s, due_s;
} simulated;

static bool is_stopping(void *stopping)
{
    return atomic_load((atomic_bool *)stopping);
}

static int expose(const simulated *s, omt_role role, int64_t number, omt_frame *frame, omt_error *error)
{
    int err = omt_camera_expose(s->camera, role, number, frame, error);
    frame->perishable = role == OMT_ROLE_SAMPLE;
    return err == OMT_ECANCELED ? OMT_SOURCE_NOTHING : err;
}

static int read_frame(void *state, omt_frame *frame, int timeout_ms, omt_error *error)
{
    simulated *s = state;
    double wait_s = s->due_s - omt_clock_steady_s();
    omt_clock_sleep_s(fmin(wait_s, timeout_ms / 1000.0));
    if (wait_s > timeout_ms / 1000.0)
        return OMT_SOURCE_NOTHING;
    int64_t number = s->exposed++ - s->reference_frames;
    if (number < 0)
        return expose(s, OMT_ROLE_REFERENCE, number + s->reference_frames, frame, error);

    s->due_s = (wait_s < -MOST_LAG_S ? omt_clock_steady_s() : s->due_s) + s->interval_s;
    if (omt_camera_loses(s->camera, OMT_ROLE_SAMPLE, number))
        return OMT_SOURCE_NOTHING;
    return expose(s, OMT_ROLE_SAMPLE, number, frame, error);
}

static void add_truth(void *state, omt_result *result)
{
    omt_error error;
    omt_statistics truth;
    omt_area area = omt_area_whole(result, omt_json_get_number(result->report, "window_px"));
    if (omt_camera_add_truth(((simulated *)state)->camera, result, "_true", &error) ||
        omt_statistics_of_map(&truth, &area, "D_true"))
        omt_log_error("no memory for the true maps");
    else
        json_object_set_new(json_object_get(result->report, "summary"), "D_true_median",
                            omt_json_number(truth.median));
}

static void close_simulated(void *state)
{
    omt_camera_destroy(&((simulated *)state)->camera);
    free(state);
}

int omt_source_open_simulated(omt_source *source, const omt_settings *settings, const char *scene,
                              atomic_bool *stopping, omt_error *error)
{
    static const omt_source_ops OPS = {.read = read_frame, .annotate = add_truth, .close = close_simulated};
    simulated *s = calloc(1, sizeof *s);
    if (!s)
        return OMT_FAIL_MEMORY(error);
    *source = (omt_source){&OPS, s};
    s->reference_frames = omt_layout_set_size(&settings->pattern);
    s->interval_s = 1 / settings->simulate.rate_fps;
    omt_memory memory;
    int err = omt_tracer_load_memory(&memory, &settings->tracer, error);
    if (!err)
        err = omt_camera_create(&s->camera, settings, &memory, scene, error);
    if (!err)
        omt_camera_set_stop(s->camera, (omt_stop){is_stopping, stopping});
    return err;
}
