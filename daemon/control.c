#include "control.h"

#include <stdlib.h>
#include <string.h>

#include "socket.h"

enum { MOST_PARTS = 8, QUEUED_MESSAGES = 16, LINGER_MS = 200 };

struct omt_control {
    void *socket;
    omt_watch watch;
    omt_desk *desk;
};

typedef struct {
    omt_control *control;
    zmq_msg_t parts[MOST_PARTS];
    int envelope; /* how many of the parts lead the reply back */
} call;

static void answer(void *user, json_t *reply)
{
    call *c = user;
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

/* A REQ socket's envelope ends with an empty part; a bare DEALER's is its identity alone. */
static int measure_envelope(zmq_msg_t *parts, int count)
{
    for (int i = 1; i < count - 1 && i < MOST_PARTS - 1; i++)
        if (!zmq_msg_size(&parts[i]))
            return i + 1;
    return 1;
}

static void take_request(void *user)
{
    omt_control *control = user;
    call *c = malloc(sizeof *c);
    int count = omt_socket_receive(control->socket, c ? c->parts : NULL, c ? MOST_PARTS : 0);
    if (!c || !count) {
        free(c);
        return;
    }
    c->control = control;
    c->envelope = measure_envelope(c->parts, count);
    zmq_msg_t *body = &c->parts[c->envelope];
    if (count == c->envelope + 1)
        omt_desk_ask(control->desk, zmq_msg_data(body), zmq_msg_size(body), answer, c);
    else
        answer(c, omt_desk_refusal("a request is one part, of JSON"));
}

int omt_control_open(omt_control **out, omt_network *network, omt_desk *desk, omt_error *error)
{
    omt_control *control = *out = calloc(1, sizeof *control);
    if (!control)
        return OMT_FAIL_MEMORY(error);
    control->desk = desk;
    int err = omt_network_open_socket(network, &control->socket, OMT_DOOR_CONTROL, ZMQ_ROUTER,
                                      16 * OMT_MAX_HEADER_BYTES, QUEUED_MESSAGES, error);
    if (err) {
        omt_control_destroy(out);
        return err;
    }
    omt_socket_set(control->socket, ZMQ_LINGER, LINGER_MS);
    omt_watch_start(&control->watch, desk->loop, control->socket, take_request, control);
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
