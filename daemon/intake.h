/* The one thread that feeds the engine from the source, and that changes the settings between sets.
 * While the engine is behind it waits, and so, in turn, do the senders. */
#pragma once

#include "network.h"
#include "pipeline/engine.h"
#include "plan.h"

typedef struct omt_intake omt_intake;

/* What the thread tells the rest of the daemon. All borrow. */
typedef struct {
    void (*method)(void *user, const omt_method *method); /* before any frame, and after each change */
    void (*frame)(void *user, omt_frame *frame);
    void (*turn)(void *user);  /* after each frame, and while none comes */
    void (*ended)(void *user); /* all that was accepted has been delivered */
    void *user;
} omt_intake_listener;

/* Opens the source. The engine must have the plan's settings. */
int omt_intake_open(omt_intake **out, const omt_plan *plan, omt_network *network, omt_engine *engine,
                    omt_error *error);
int omt_intake_start(omt_intake *intake, const omt_intake_listener *listener, omt_error *error);

/* Asks the thread to end. */
void omt_intake_stop(omt_intake *intake);

/* Waits for the thread, which must have been asked to end. */
void omt_intake_destroy(omt_intake **intake);

/* Makes the whole change or none of it, and waits until that is decided. If a set is under way, the change
 * comes into force at its end. A failed reload is also announced as an event. Any thread but the loop's. */
int omt_intake_change(omt_intake *intake, const omt_change *change, omt_error *error);

/* Adds what the source knows about a result. From the engine's sink. */
void omt_intake_annotate(omt_intake *intake, omt_result *result);

/* The rest may be called from any thread. */

/* A new object: "source", "scene", "scenes", "instruction_set", "settings" in force, and "change_pending". */
json_t *omt_intake_describe(omt_intake *intake);

/* How long the thread or the engine's workers have been stuck at one piece of work. Waiting for a camera does
 * not count. */
double omt_intake_stalled_s(omt_intake *intake);
