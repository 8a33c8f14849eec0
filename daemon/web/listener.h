/* The address that network.http names, and the socket that listens there. Loop only. */
#pragma once

#include <stdbool.h>
#include <uv.h>

#include "base/error.h"

typedef struct {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    socklen_t size;
} omt_address;

/* Reads HOST:PORT. The host * is every IPv4 address, and the port * or 0 a free one. */
int omt_address_parse(omt_address *address, const char *text, omt_error *error);

bool omt_address_is_loopback(const omt_address *address);

/* Start it zeroed but for the first two. */
typedef struct {
    void (*accepted)(void *user, int descriptor); /* takes the connection */
    void *user;
    char url[320];
    bool open;
    int descriptor;
    uv_poll_t poll;
    uv_timer_t rest;
} omt_listener;

/* Logs where it listens. */
int omt_listener_open(omt_listener *listener, uv_loop_t *loop, const omt_address *address, omt_error *error);

/* Its memory must last until the loop has ended. */
void omt_listener_close(omt_listener *listener);
