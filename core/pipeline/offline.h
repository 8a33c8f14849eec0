/* The engine without a daemon: what would be an event there becomes a warning or a failure. */
#pragma once

#include "engine.h"
#include "io/tape/reader.h"

typedef struct omt_offline omt_offline;

/* `take` borrows each result, in order and one at a time, on one of the engine's threads. */
int omt_offline_create(omt_offline **out, const omt_settings *settings,
                       int (*take)(void *user, const omt_result *result, omt_error *error), void *user,
                       omt_error *error);
void omt_offline_destroy(omt_offline **offline);

/* Takes the frame. Fails once going on is pointless. */
int omt_offline_push(omt_offline *offline, omt_frame *frame, omt_error *error);

/* Waits for all that was pushed. Fails if none of it gave a result or a reference. */
int omt_offline_finish(omt_offline *offline, omt_error *error);

/* Pushes a whole recording and finishes it. */
int omt_offline_play(omt_offline *offline, omt_stack *stack, omt_role role, omt_follower follower,
                     omt_error *error);

/* Takes what the standards hold, in place of a reference's frames. */
int omt_offline_adopt(omt_offline *offline, omt_standards *standards, omt_error *error);

/* Pushes the frames of one setup of a tape, and finishes them. */
int omt_offline_play_tape(omt_offline *offline, const omt_tape *tape, const omt_tape_setup *setup,
                          omt_follower follower, omt_error *error);

/* Those of the recordings, the events and the results. Owned by the run; not while frames are under way. */
json_t *omt_offline_warnings(omt_offline *offline);

/* As omt_engine_status. */
json_t *omt_offline_status(omt_offline *offline);
