/* Decides who may connect to the ZeroMQ sockets, on a thread of its own. It counts each socket's connections,
 * and reads the folder of allowed keys anew for each client. Whatever goes wrong, the answer is no. */
#pragma once

#include "base/error.h"

typedef enum { OMT_DOOR_FRAMES, OMT_DOOR_MAPS, OMT_DOOR_CONTROL, OMT_DOORS } omt_door;

typedef struct omt_gate omt_gate;

/* The setting that holds the socket's endpoint, such as "network.maps". */
const char *omt_door_name(omt_door door);

/* Fails if the folder, or a key in it, cannot be read. */
int omt_gate_check_keys(const char *allowed_dir, omt_error *error);

int omt_gate_open(omt_gate **out, void *context, const char *allowed_dir, omt_error *error);

/* Puts a socket behind the gate, before it binds or connects. Returns false if that failed. */
bool omt_gate_guard(void *socket, omt_door door);

/* Any thread. */
int omt_gate_count(omt_gate *gate, omt_door door);

/* Waits for the thread, which ends with ZeroMQ's context. */
void omt_gate_destroy(omt_gate **gate);
