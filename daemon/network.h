/* ZeroMQ's context, in which all the daemon's sockets are made. */
#pragma once

#include "base/settings.h"

typedef struct {
    void *context;
} omt_network;

/* Fails for settings that would be refused, without listening. */
int omt_network_check(const omt_settings *settings, omt_error *error);

int omt_network_open(omt_network **out, const omt_settings *settings, omt_error *error);

/* Waits until all its sockets are closed, and have lingered. */
void omt_network_close(omt_network **network);
