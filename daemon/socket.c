#include "socket.h"

#include <errno.h>

enum { MESSAGES_PER_TURN = 64 };

bool omt_socket_set(void *socket, int option, int value)
{
    return !zmq_setsockopt(socket, option, &value, sizeof value);
}

int omt_socket_receive(void *socket, zmq_msg_t *parts, int room)
{
    int count = 0;
    for (int i = 0; i < room; i++)
        zmq_msg_init(&parts[i]);
    zmq_msg_t spare;
    zmq_msg_init(&spare);
    for (bool more = true; more;) {
        zmq_msg_t *part = count < room ? &parts[count] : &spare;
        if (zmq_msg_recv(part, socket, ZMQ_DONTWAIT) < 0) {
            more = count && errno == EINTR;
            continue;
        }
        more = zmq_msg_more(part);
        count += count < INT32_MAX;
    }
    zmq_msg_close(&spare);
    return count;
}

static bool is_readable(void *socket)
{
    int events = 0;
    zmq_getsockopt(socket, ZMQ_EVENTS, &events, &(size_t){sizeof events});
    return events & ZMQ_POLLIN;
}

/* Takes a few messages at a time, so that a flood on one socket leaves the loop free for the others. */
static void take_turn(uv_idle_t *idle)
{
    omt_watch *watch = idle->data;
    for (int i = 0; i < MESSAGES_PER_TURN; i++) {
        if (!is_readable(watch->socket)) {
            uv_idle_stop(idle);
            return;
        }
        watch->readable(watch->user);
    }
}

void omt_watch_check(omt_watch *watch)
{
    if (!uv_is_closing((uv_handle_t *)&watch->again) && is_readable(watch->socket))
        uv_idle_start(&watch->again, take_turn);
}

static void on_signalled(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    omt_watch_check(poll->data);
}

void omt_watch_start(omt_watch *watch, uv_loop_t *loop, void *socket, void (*readable)(void *user),
                     void *user)
{
    *watch = (omt_watch){.socket = socket, .user = user, .readable = readable};
    int fd = -1;
    zmq_getsockopt(socket, ZMQ_FD, &fd, &(size_t){sizeof fd});
    uv_poll_init(loop, &watch->poll, fd);
    uv_idle_init(loop, &watch->again);
    watch->poll.data = watch->again.data = watch;
    uv_poll_start(&watch->poll, UV_READABLE, on_signalled);
    omt_watch_check(watch);
}

void omt_watch_close(omt_watch *watch)
{
    if (!watch->socket)
        return;
    uv_close((uv_handle_t *)&watch->poll, NULL);
    uv_close((uv_handle_t *)&watch->again, NULL);
}
