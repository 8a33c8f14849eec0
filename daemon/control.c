#include "control.h"

#include <stdlib.h>
#include <string.h>

#include "protocol/request.h"
#include "socket.h"

enum { MOST_PARTS = 8, MOST_UNDER_WAY = 64, QUEUED_MESSAGES = 16, LINGER_MS = 200 };

struct omt_control {
    void *socket;
    omt_watch watch;
    uv_loop_t *loop;
    omt_engine *engine;
    json_t *(*describe)(void *user);
    void *user;
    int under_way;
};

typedef struct {
    uv_work_t work;
    omt_control *control;
    zmq_msg_t parts[MOST_PARTS];
    int envelope; /* how many of the parts lead the reply back */
    omt_request request;
    json_t *reply; /* NULL: the request failed */
    omt_error error;
} call;

static void answer(call *c)
{
    json_t *reply = c->reply ? json_pack("{s:b}", "ok", true)
                             : json_pack("{s:b, s:o}", "ok", false, "error", omt_json_text(c->error.text));
    json_object_update_new(reply, c->reply);
    char *text = json_dumps(reply, JSON_COMPACT);
    for (int i = 0; i < MOST_PARTS; i++) {
        if (text && i < c->envelope)
            zmq_msg_send(&c->parts[i], c->control->socket, ZMQ_SNDMORE | ZMQ_DONTWAIT);
        zmq_msg_close(&c->parts[i]);
    }
    if (text)
        zmq_send(c->control->socket, text, strlen(text), ZMQ_DONTWAIT);
    omt_watch_check(&c->control->watch);
    free(text);
    json_decref(reply);
    free(c);
}

static int capture(omt_engine *engine, const omt_request *request, omt_error *error)
{
    int err = request->sets ? omt_library_check_name(omt_engine_library(engine), request->name, error) : 0;
    if (!err)
        omt_engine_capture(engine, request->name, request->sets);
    return err;
}

static void serve_on_pool(uv_work_t *work)
{
    call *c = work->data;
    omt_library *library = omt_engine_library(c->control->engine);
    int err = 0;
    if (c->request.command == OMT_COMMAND_REFERENCE_CAPTURE)
        err = capture(c->control->engine, &c->request, &c->error);
    else if (c->request.command == OMT_COMMAND_REFERENCE_USE)
        err = omt_library_choose(library, c->request.name, &c->error);
    else if (c->request.command == OMT_COMMAND_REFERENCE_REMOVE)
        err = omt_library_remove(library, c->request.name, &c->error);
    else if (c->request.command == OMT_COMMAND_DARK_REMOVE)
        err = omt_library_set_dark(library, &(omt_plane){0}, &c->error);
    if (!err)
        c->reply = omt_library_list(library);
}

static void finish_on_loop(uv_work_t *work, int status)
{
    (void)status;
    call *c = work->data;
    c->control->under_way--;
    answer(c);
}

/* A REQ socket's envelope ends with an empty part; a bare DEALER's is its identity alone. */
static int read_request(call *c, int count)
{
    c->envelope = 1;
    for (int i = 1; c->envelope == 1 && i < count - 1 && i < MOST_PARTS - 1; i++)
        c->envelope = zmq_msg_size(&c->parts[i]) ? 1 : i + 1;
    if (count != c->envelope + 1)
        return OMT_FAIL(&c->error, OMT_EINVAL, "a request is one part, of JSON");
    zmq_msg_t *body = &c->parts[c->envelope];
    int err = omt_request_parse(&c->request, zmq_msg_data(body), zmq_msg_size(body), &c->error);
    if (err)
        omt_error_prefix(&c->error, "bad request");
    return err;
}

static void take_request(void *user)
{
    omt_control *control = user;
    call *c = calloc(1, sizeof *c);
    if (!c) {
        omt_socket_receive(control->socket, NULL, 0);
        return;
    }
    c->control = control;
    c->work.data = c;
    int count = omt_socket_receive(control->socket, c->parts, MOST_PARTS);
    if (!count) {
        free(c);
    } else if (read_request(c, count)) {
        answer(c);
    } else if (c->request.command == OMT_COMMAND_STATUS) {
        c->reply = control->describe(control->user);
        answer(c);
    } else if (control->under_way == MOST_UNDER_WAY) {
        omt_error_set(&c->error, "%d requests are already under way; try again", MOST_UNDER_WAY);
        answer(c);
    } else {
        control->under_way++;
        uv_queue_work(control->loop, &c->work, serve_on_pool, finish_on_loop);
    }
}

int omt_control_open(omt_control **out, uv_loop_t *loop, void *context, const char *endpoint,
                     omt_engine *engine, json_t *(*describe)(void *user), void *user, omt_error *error)
{
    omt_control *control = *out = calloc(1, sizeof *control);
    if (!control)
        return OMT_FAIL_MEMORY(error);
    *control = (omt_control){.loop = loop, .engine = engine, .describe = describe, .user = user};
    int err = omt_socket_bind(&control->socket, context, ZMQ_ROUTER, "network.control", endpoint,
                              16 * OMT_MAX_HEADER_BYTES, QUEUED_MESSAGES, error);
    if (err) {
        omt_control_destroy(out);
        return err;
    }
    omt_socket_set(control->socket, ZMQ_LINGER, LINGER_MS);
    omt_watch_start(&control->watch, loop, control->socket, take_request, control);
    return 0;
}

void omt_control_close(omt_control *control)
{
    omt_watch_close(&control->watch);
}

void omt_control_destroy(omt_control **control)
{
    if (*control && (*control)->socket)
        zmq_close((*control)->socket);
    free(*control);
    *control = NULL;
}
