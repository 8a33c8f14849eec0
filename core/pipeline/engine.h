/* The one engine, live and offline: frames go in, results and events come out through a sink.
 * One thread at a time feeds it, and that thread may wait for the workers or the disk. */
#pragma once

#include "ledger.h"
#include "library.h"

typedef struct omt_engine omt_engine;

/* With no `state_dir`, references are kept in memory alone. */
int omt_engine_create(omt_engine **out, const omt_settings *settings, const char *state_dir,
                      const omt_sink *sink, omt_error *error);

/* Flushes first. */
void omt_engine_destroy(omt_engine **engine);

/* Takes the frame, and leaves *frame empty. Whatever is wrong with it becomes an event. */
void omt_engine_push(omt_engine *engine, omt_frame *frame);

/* Accounts for a message that was not a frame. */
void omt_engine_reject(omt_engine *engine, const omt_error *cause);

/* Gives up on what has waited for longer than network.set_timeout_s. Call it often, also when no
 * frame comes. */
void omt_engine_idle(omt_engine *engine);

/* Returns when all complete sets have been delivered, even those that were waiting to be combined. */
void omt_engine_settle(omt_engine *engine);

/* Gives up on incomplete sets, and returns when all else has been delivered. */
void omt_engine_flush(omt_engine *engine);

/* Other settings take three steps. The first does all that can fail, and holds them ready in place of any
 * proposed before. */
int omt_engine_propose(omt_engine *engine, const omt_settings *settings, omt_error *error);

/* Whether no set, reference or run of dark frames is under way. Without `of_all`, of the sets only that of
 * the sender heard last counts. */
bool omt_engine_is_between_sets(const omt_engine *engine, bool of_all);

/* Delivers all that the old settings began, gives up on incomplete sets, and puts the proposal in force.
 * Counters, references and the senders' places in their streams carry on. */
void omt_engine_adopt(omt_engine *engine);

/* Valid until the next omt_engine_adopt. */
const omt_method *omt_engine_method(const omt_engine *engine);

/* The rest may be called from any thread, and never waits for long. */

/* Has the next `sets` sample sets made into a reference. */
void omt_engine_capture(omt_engine *engine, const char *name, int sets);

/* Has each set that begins from now on handed to the sink as a clip, and marks its result with `tape`. Sets
 * of different tapes are not combined. 0 ends that. */
void omt_engine_record(omt_engine *engine, int tape);

/* As omt_ledger_describe. */
json_t *omt_engine_status(omt_engine *engine);

/* As omt_ledger_stalled_s. */
double omt_engine_stalled_s(omt_engine *engine);

/* Sends an event of the caller's own through the sink, which may wait. */
void omt_engine_announce(omt_engine *engine, const char *type, const char *message);

omt_library *omt_engine_library(omt_engine *engine);
