/* The control socket. The status is answered on the loop; whatever may touch the disk, on libuv's pool. */
#pragma once

#include <uv.h>

#include "pipeline/engine.h"

typedef struct omt_control omt_control;

/* `describe` gives a new status object. */
int omt_control_open(omt_control **out, uv_loop_t *loop, void *context, const char *endpoint,
                     omt_engine *engine, json_t *(*describe)(void *user), void *user, omt_error *error);

/* Takes no more requests. Destroy it once the loop has ended, by which time those under way are answered. */
void omt_control_close(omt_control *control);
void omt_control_destroy(omt_control **control);
