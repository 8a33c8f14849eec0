/* Where frames come from. Nothing downstream asks which kind of source it has. */
#pragma once

#include <stdatomic.h>

#include "base/frame.h"
#include "base/result.h"
#include "network.h"

enum { OMT_SOURCE_NOTHING = 1 };

typedef struct {
    /* Returns 0 with a frame, OMT_SOURCE_NOTHING at the timeout, or a failure that concerns one message
     * alone. One thread at a time. */
    int (*read)(void *state, omt_frame *frame, int timeout_ms, omt_error *error);
    /* Adds what the source knows about a result; may be NULL. Any thread. */
    void (*annotate)(void *state, omt_result *result);
    void (*close)(void *state);
} omt_source_ops;

typedef struct {
    const omt_source_ops *ops; /* NULL until there is something to close */
    void *state;
} omt_source;

/* Frames from senders, at network.frames. */
int omt_source_open_network(omt_source *source, omt_network *network, const omt_settings *settings,
                            omt_error *error);

/* The simulated camera, which sends its reference first. The settings must have been completed for the scene.
 * Once *stopping is true, a read that is under way gives up. */
int omt_source_open_simulated(omt_source *source, const omt_settings *settings, const char *scene,
                              atomic_bool *stopping, omt_error *error);
