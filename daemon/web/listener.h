/* The socket that listens at network.http. Loop only. */
#pragma once

#include <stdbool.h>
#include <uv.h>

#include "../address.h"

/* Start it zeroed but for `accepted` and `user`. */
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
