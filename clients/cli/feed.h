/* Plays a recording frame by frame, into the engine or to a daemon. */
#pragma once

#include "io/stack.h"

typedef struct {
    omt_role role;
    const char *reference_name; /* may be NULL */
    int first_frame;            /* of a sample: those before it are skipped */
    double rate_fps;            /* 0: as fast as they are taken */
    /* May take the frame's pixels. */
    int (*take)(void *user, omt_frame *frame, omt_error *error);
    void *user;
} omt_feed;

/* Shows progress, and stops at Ctrl-C. All the sets of a reference are marked to be averaged. */
int omt_feed_play(const omt_feed *feed, omt_stack *stack, omt_error *error);
