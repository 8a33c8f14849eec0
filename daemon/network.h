/* ZeroMQ's context, and the rules by which the daemon's three sockets are opened in it. */
#pragma once

#include "base/settings.h"
#include "gate.h"

typedef struct omt_network omt_network;

/* Fails for settings that would be refused, without listening. */
int omt_network_check(const omt_settings *settings, omt_error *error);

int omt_network_open(omt_network **out, const omt_settings *settings, omt_error *error);

/* Makes a socket that does not linger, takes parts of up to `most_bytes`, and queues `most_messages` for each
 * peer. The caller closes it, also after a failure. */
int omt_network_open_socket(omt_network *network, void **socket, omt_door door, int type, int64_t most_bytes,
                            int most_messages, omt_error *error);

/* How many peers a socket has. Any thread. */
int omt_network_count_peers(omt_network *network, omt_door door);

/* Waits until all its sockets are closed, and have lingered. */
void omt_network_close(omt_network **network);
