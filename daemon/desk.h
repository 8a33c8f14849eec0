/* Answers control requests, whether they come over ZeroMQ or from the dashboard. The status is answered at
 * once; whatever may wait runs on libuv's pool. Loop only. */
#pragma once

#include <uv.h>

#include "intake.h"
#include "recorder.h"

typedef struct {
    uv_loop_t *loop;
    omt_engine *engine;
    omt_intake *intake;
    omt_recorder *recorder;
    json_t *(*describe)(void *user); /* gives a new status object */
    void *user;
    int under_way; /* start it at 0 */
} omt_desk;

/* Takes the reply, which is NULL if memory ran out. */
typedef void omt_answer(void *user, json_t *reply);

/* Calls `answer` exactly once, before it returns or later. The loop runs until then. */
void omt_desk_ask(omt_desk *desk, const void *request, size_t length, omt_answer *answer, void *user);

/* A new reply that says why a request failed. */
json_t *omt_desk_refusal(const char *cause);
