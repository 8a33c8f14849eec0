/* Starts and ends recordings, and decides what goes into them. */
#pragma once

#include "pipeline/clip.h"
#include "pipeline/engine.h"
#include "protocol/request.h"

typedef struct omt_recorder omt_recorder;

/* Touches no file yet. The engine must outlive it. `state_dir` is NULL if there is no such folder. */
int omt_recorder_open(omt_recorder **out, omt_engine *engine, const char *state_dir, omt_error *error);

/* Any thread but the loop's, since they wait for the disk; the second for a few seconds at most. */
int omt_recorder_start(omt_recorder *recorder, const omt_request *request, omt_error *error);
int omt_recorder_stop(omt_recorder *recorder, omt_error *error);

/* The intake thread calls these: the first after each change of settings, the second between any two frames
 * and while none comes, and the third after its last flush. That one waits until all is written. */
void omt_recorder_set_method(omt_recorder *recorder, const omt_method *method);
void omt_recorder_attend(omt_recorder *recorder);
void omt_recorder_finish(omt_recorder *recorder);

/* From the engine's sink. Both may wait. The first takes the clip, and the second borrows. */
void omt_recorder_add_clip(omt_recorder *recorder, omt_clip *clip);
void omt_recorder_add_result(omt_recorder *recorder, omt_result *result);

/* A new object about the recording under way or the last one; null before the first. Any thread, and it never
 * waits for the disk. */
json_t *omt_recorder_describe(omt_recorder *recorder);

void omt_recorder_destroy(omt_recorder **recorder);
