#include "listener.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../log.h"

enum { BACKLOG = 128, REST_MS = 200, HOST_BYTES = 256, ADDRESS_BYTES = HOST_BYTES + 16 };

static bool is_port(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits && digits <= 5 && !text[digits] && strtol(text, NULL, 10) <= UINT16_MAX;
}

int omt_address_parse(omt_address *address, const char *text, omt_error *error)
{
    char host[HOST_BYTES];
    int used = 0;
    sscanf(text, text[0] == '[' ? "[%255[^]]]:%n" : "%255[^:/]:%n", host, &used);
    const char *port = strcmp(text + used, "*") ? text + used : "0";
    if (!used || !is_port(port))
        return OMT_FAIL(error, OMT_EINVAL,
                        "network.http: '%.200s' is no address; write one such as 127.0.0.1:5743, or off",
                        text);
    const char *name = !strcmp(host, "*") ? "0.0.0.0" : !strcmp(host, "localhost") ? "127.0.0.1" : host;
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int problem = getaddrinfo(name, port, &hints, &found);
    if (problem)
        return OMT_FAIL(error, OMT_EINVAL,
                        "network.http: cannot find '%s': %s; give an address of this machine", host,
                        gai_strerror(problem));
    *address = (omt_address){.size = found->ai_addrlen};
    memcpy(&address->v6, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return 0;
}

bool omt_address_is_loopback(const omt_address *address)
{
    return address->any.sa_family == AF_INET ? ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
                                             : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

/* With `reachable`, the address that stands for all of this machine's gives way to the machine's name. */
static void write_address(const omt_address *address, bool reachable, char text[ADDRESS_BYTES])
{
    char host[HOST_BYTES] = "", port[8] = "";
    getnameinfo(&address->any, address->size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    if (reachable && (!strcmp(host, "0.0.0.0") || !strcmp(host, "::")))
        gethostname(host, sizeof host - 1);
    snprintf(text, ADDRESS_BYTES, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
}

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
    char text[ADDRESS_BYTES];
    write_address(address, false, text);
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

    char text[ADDRESS_BYTES];
    write_address(&bound, false, text);
    omt_log("network.http is %s", text);
    write_address(&bound, true, text);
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
