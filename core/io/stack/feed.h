/* Plays a recorded stack frame by frame, into the engine or to a daemon. */
#pragma once

#include "stack.h"

/* Follows the progress through a stack, and stops it by failing. However the playing ends, the last call has
 * done = total. `report` may be NULL. */
typedef struct {
    int (*report)(void *user, omt_role role, int64_t done, int64_t total, omt_error *error);
    void *user;
} omt_follower;

int omt_follower_report(const omt_follower *follower, omt_role role, int64_t done, int64_t total,
                        omt_error *error);

/* Makes the last call. Returns `err` if that is a failure, else as the follower does. */
int omt_follower_end(const omt_follower *follower, omt_role role, int64_t total, int err, omt_error *error);

typedef struct {
    omt_role role;
    const char *reference_name; /* may be NULL */
    int first_frame;            /* of a sample: those before it are skipped */
    /* May take the frame's pixels. */
    int (*take)(void *user, omt_frame *frame, omt_error *error);
    void (*pause)(void *user); /* is told where a live stream paused; may be NULL */
    void *user;
    omt_follower follower;
} omt_feed;

/* Hands each frame to `take`. All the sets of a reference are marked to be averaged. */
int omt_feed_play(const omt_feed *feed, omt_stack *stack, omt_error *error);
