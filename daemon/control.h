/* The control socket, which carries requests to the desk and its replies back. */
#pragma once

#include "desk.h"
#include "network.h"

typedef struct omt_control omt_control;

int omt_control_open(omt_control **out, omt_network *network, omt_desk *desk, omt_error *error);

/* Takes no more requests. Destroy it once the loop has ended, by which time those under way are answered. */
void omt_control_close(omt_control *control);
void omt_control_destroy(omt_control **control);
