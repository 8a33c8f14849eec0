#include "desk.h"

#include <stdlib.h>

enum { MOST_UNDER_WAY = 64 };

typedef struct {
    uv_work_t work;
    omt_desk *desk;
    omt_answer *answer;
    void *user;
    omt_request request;
    json_t *reply; /* NULL: the request failed */
    omt_error error;
} call;

json_t *omt_desk_refusal(const char *cause)
{
    return json_pack("{s:b, s:o}", "ok", false, "error", omt_json_text(cause));
}

static void finish(call *c)
{
    json_t *reply = c->reply ? json_pack("{s:b}", "ok", true) : omt_desk_refusal(c->error.text);
    json_object_update_new(reply, c->reply);
    c->answer(c->user, reply);
    omt_request_clear(&c->request);
    free(c);
}

static int manage_references(omt_engine *engine, const omt_request *request, omt_error *error)
{
    omt_library *library = omt_engine_library(engine);
    switch (request->command) {
    case OMT_COMMAND_REFERENCE_CAPTURE:
        if (request->sets && omt_library_check_name(library, request->name, error))
            return OMT_EEXIST;
        omt_engine_capture(engine, request->name, request->sets);
        return 0;
    case OMT_COMMAND_REFERENCE_USE:
        return omt_library_choose(library, request->name, error);
    case OMT_COMMAND_REFERENCE_REMOVE:
        return omt_library_remove(library, request->name, error);
    case OMT_COMMAND_DARK_REMOVE:
        return omt_library_set_dark(library, &(omt_plane){0}, error);
    default: /* the list alone */
        return 0;
    }
}

/* NULL if it failed. */
static json_t *serve(omt_desk *desk, const omt_request *request, omt_error *error)
{
    omt_command command = request->command;
    if (command == OMT_COMMAND_SET || command == OMT_COMMAND_SCENE) {
        omt_change change = {.settings = request->settings,
                             .scene = command == OMT_COMMAND_SCENE ? request->name : NULL};
        return omt_intake_change(desk->intake, &change, error) ? NULL : omt_intake_describe(desk->intake);
    }
    if (command == OMT_COMMAND_RECORD_START || command == OMT_COMMAND_RECORD_STOP) {
        int err = command == OMT_COMMAND_RECORD_START ? omt_recorder_start(desk->recorder, request, error)
                                                      : omt_recorder_stop(desk->recorder, error);
        return err ? NULL : json_pack("{s:o}", "recording", omt_recorder_describe(desk->recorder));
    }
    return manage_references(desk->engine, request, error)
               ? NULL
               : omt_library_list(omt_engine_library(desk->engine));
}

static void serve_on_pool(uv_work_t *work)
{
    call *c = work->data;
    c->reply = serve(c->desk, &c->request, &c->error);
}

static void finish_on_loop(uv_work_t *work, int status)
{
    (void)status;
    call *c = work->data;
    c->desk->under_way--;
    finish(c);
}

void omt_desk_ask(omt_desk *desk, const void *request, size_t length, omt_answer *answer, void *user)
{
    call *c = malloc(sizeof *c);
    if (!c) {
        answer(user, NULL);
        return;
    }
    *c = (call){.work.data = c, .desk = desk, .answer = answer, .user = user, .error = {"out of memory"}};
    if (omt_request_parse(&c->request, request, length, &c->error)) {
        omt_error_prefix(&c->error, "bad request");
    } else if (c->request.command == OMT_COMMAND_STATUS) {
        c->reply = desk->describe(desk->user);
    } else if (desk->under_way == MOST_UNDER_WAY) {
        omt_error_set(&c->error, "%d requests are already under way; try again", MOST_UNDER_WAY);
    } else {
        desk->under_way++;
        uv_queue_work(desk->loop, &c->work, serve_on_pool, finish_on_loop);
        return;
    }
    finish(c);
}
