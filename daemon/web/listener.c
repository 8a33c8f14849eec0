#include "listener.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "../log.h"

enum { BACKLOG = 128, REST_MS = 200 };

static void on_knock(uv_poll_t *poll, int status, int events);

static void on_rested(uv_timer_t *timer)
{
    omt_listener *listener = timer->data;
    uv_poll_start(&listener->poll, UV_READABLE, on_knock);
}

static void on_knock(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    omt_listener *listener = poll->data;
    int descriptor = accept4(listener->descriptor, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor >= 0) {
        setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        listener->accepted(listener->user, descriptor);
    } else if (errno != EAGAIN) { /* out of descriptors, it would be called again at once */
        uv_poll_stop(poll);
        uv_timer_start(&listener->rest, on_rested, REST_MS, 0);
    }
}

static int fail_to_listen(const omt_address *address, int cause, omt_error *error)
{
    char text[OMT_ADDRESS_BYTES];
    omt_address_write(address, false, text);
    return OMT_FAIL(error, OMT_EIO, "network.http: cannot listen on %s: %s; %s", text, strerror(cause),
                    cause == EADDRINUSE
                        ? "stop the program that has the port, which may be another omtd, or set "
                          "network.http to another port, to 127.0.0.1:0 for a free one, or to off"
                        : "give an address of this machine and a port from 1024 on, or off");
}

int omt_listener_open(omt_listener *listener, uv_loop_t *loop, const omt_address *address, omt_error *error)
{
    omt_address bound = *address;
    int descriptor = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return fail_to_listen(address, errno, error);
    setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    if (bind(descriptor, &address->any, address->size) || listen(descriptor, BACKLOG) ||
        getsockname(descriptor, &bound.any, &bound.size) || uv_poll_init(loop, &listener->poll, descriptor)) {
        int cause = errno;
        close(descriptor);
        return fail_to_listen(address, cause, error);
    }
    listener->open = true;
    listener->descriptor = descriptor;
    uv_timer_init(loop, &listener->rest);
    listener->poll.data = listener->rest.data = listener;
    uv_poll_start(&listener->poll, UV_READABLE, on_knock);

    char text[OMT_ADDRESS_BYTES];
    omt_address_write(&bound, false, text);
    omt_log("network.http is %s", text);
    omt_address_write(&bound, true, text);
    snprintf(listener->url, sizeof listener->url, "http://%s/", text);
    omt_log("the dashboard is at %s", listener->url);
    return 0;
}

void omt_listener_close(omt_listener *listener)
{
    if (!listener->open)
        return;
    listener->open = false;
    uv_close((uv_handle_t *)&listener->poll, NULL);
    uv_close((uv_handle_t *)&listener->rest, NULL);
    close(listener->descriptor);
}
