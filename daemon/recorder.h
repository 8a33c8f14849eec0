/* Saves what the engine takes and makes, on a thread of its own. */
#pragma once

#include "pipeline/engine.h"
#include "protocol/request.h"

typedef struct omt_recorder omt_recorder;

/* Touches no file yet, and must come before the engine's first frame. The engine must outlive it.
 * `state_dir` is NULL if there is no such folder. */
int omt_recorder_open(omt_recorder **out, omt_engine *engine, const char *state_dir, omt_error *error);

/* Any thread but the loop's, since they wait for the disk. */
int omt_recorder_start(omt_recorder *recorder, const omt_request *request, omt_error *error);
int omt_recorder_stop(omt_recorder *recorder, omt_error *error);

/* The intake thread calls it before any frame, and after each change of settings. Borrows. */
void omt_recorder_set_method(omt_recorder *recorder, const omt_method *method);

/* From the engine's sink. Borrows, and may wait. */
void omt_recorder_add_result(omt_recorder *recorder, omt_result *result);

/* A new object about the recording under way or the last one; null before the first. Any thread, and it never
 * waits for the disk. */
json_t *omt_recorder_describe(omt_recorder *recorder);

/* Writes all that was accepted, and ends the recording. The intake thread calls it after its last flush. */
void omt_recorder_finish(omt_recorder *recorder);

/* Sends no event. */
void omt_recorder_destroy(omt_recorder **recorder);
