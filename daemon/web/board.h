/* The newest of all that other threads have for the pages. Whoever posts waits for no reader, and wakes the
 * loop only if a page is waiting. Any thread. */
#pragma once

#include <pthread.h>
#include <uv.h>

#include "base/frame.h"
#include "base/result.h"
#include "pipeline/method.h"

enum { OMT_BOARD_EVENT_TYPES = 32 };

typedef struct {
    uv_async_t *bell; /* wakes the loop */
    atomic_bool frame_wanted;

    pthread_mutex_t lock;
    bool result_wanted;
    omt_result *result;
    double posted_s[3]; /* of the last results, the newest first */
    omt_frame frame;
    omt_camera_settings camera;
    json_t *curve;
    struct {
        json_t *event;
        json_int_t count;
        double posted_s;
    } events[OMT_BOARD_EVENT_TYPES];
} omt_board;

void omt_board_init(omt_board *board, uv_async_t *bell);
void omt_board_clear(omt_board *board);

/* These borrow. */
void omt_board_post_method(omt_board *board, const omt_method *method);
void omt_board_offer_frame(omt_board *board, omt_frame *frame);
void omt_board_post_result(omt_board *board, omt_result *result);
void omt_board_post_event(omt_board *board, const json_t *event);

/* Holds the newest result for the caller. If that is `known`, it gives NULL, and the next rings the bell. */
omt_result *omt_board_take_result(omt_board *board, const omt_result *known);

/* The next frame will be kept, and will ring the bell. */
void omt_board_want_frame(omt_board *board);

/* Hands over that frame, with the camera's settings. False if it has not come. */
bool omt_board_take_frame(omt_board *board, omt_frame *frame, omt_camera_settings *camera);

/* A new object: the sensitivity `curve`; the last of each type of `events`, with its `count` and `age_s`; and
 * the usual `interval_s` between results. */
json_t *omt_board_describe(omt_board *board);
