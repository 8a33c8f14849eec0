/* Reading ZeroMQ sockets, by hand or on the libuv loop. */
#pragma once

#include <stdbool.h>
#include <uv.h>
#include <zmq.h>

/* Returns false if ZeroMQ refuses the option. */
bool omt_socket_set(void *socket, int option, int value);

/* Receives a whole message without waiting. Keeps its first `room` parts, which the caller closes, and
 * returns how many it had: 0 if none was there. */
int omt_socket_receive(void *socket, zmq_msg_t *parts, int room);

/* Calls `readable` on the loop for as long as the socket has messages; each call must take one. */
typedef struct {
    void *socket, *user;
    void (*readable)(void *user);
    uv_poll_t poll;
    uv_idle_t again;
} omt_watch;

void omt_watch_start(omt_watch *watch, uv_loop_t *loop, void *socket, void (*readable)(void *user),
                     void *user);

/* Call it after each send: ZeroMQ's descriptor signals only changes, and a send can swallow one. */
void omt_watch_check(omt_watch *watch);

/* The watch's memory must live until the loop has run once more. Harmless if it was never started. */
void omt_watch_close(omt_watch *watch);
