/* One recording's queue, and the thread that writes it to a tape. Each item is written or counted as lost. */
#pragma once

#include "pipeline/clip.h"
#include "pipeline/engine.h"

typedef struct omt_spool omt_spool;

/* All that is needed to reconstruct some of the frames. */
typedef struct {
    int number;
    json_t *settings;
    double read_s;
    omt_standards standards;
} omt_spool_setup;

/* Makes the tape `name` in `folder`. Events go through the engine. */
int omt_spool_open(omt_spool **out, const char *folder, const char *name, const omt_storage_settings *storage,
                   omt_engine *engine, omt_error *error);

/* If the queue is full, a `patient` caller waits for as long as the disk makes progress. Returns false,
 * having counted that many frames and results as lost, if there is no room. Any thread but the loop's. */
bool omt_spool_make_room(omt_spool *spool, bool patient, int frames, int results);

/* For a frame that was lost before it came here. */
void omt_spool_count_lost_frame(omt_spool *spool);

/* These never wait. The first two take what they are given, and the third holds it. */
void omt_spool_add_setup(omt_spool *spool, omt_spool_setup *setup);
void omt_spool_add_clip(omt_spool *spool, omt_clip *clip, int setup);
void omt_spool_add_result(omt_spool *spool, omt_result *result);

/* Nothing more will be added; the thread writes what it has, and ends. */
void omt_spool_seal(omt_spool *spool);

/* Returns whether the thread has ended, waiting at most that long. */
bool omt_spool_await_end(omt_spool *spool, double seconds);

bool omt_spool_has_failed(omt_spool *spool);

/* A new object, as docs/recording.md lists it. Never waits for the disk. */
json_t *omt_spool_describe(omt_spool *spool);

/* Waits for the thread. The spool must be sealed. */
void omt_spool_destroy(omt_spool **spool);
