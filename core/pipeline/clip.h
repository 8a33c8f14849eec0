/* The raw frames of one set, kept for a recording, with what the engine made of them. */
#pragma once

#include "baseline.h"

typedef struct omt_clip {
    int tape;               /* as given to omt_engine_record */
    bool whole;             /* a complete set of a sample */
    bool after_pause;       /* it was not combined with the sets before it, since the stream had paused */
    const char *fate;       /* as far as it is known when the set ends; a constant */
    omt_baseline *baseline; /* held; NULL if it had no reference */
    int size, count;
    omt_slot *slots;
    omt_frame frames[]; /* in the order of the set, with set, set_index and set_size stated */
} omt_clip;

/* NULL when memory is out. */
omt_clip *omt_clip_create(int tape, int size);
void omt_clip_destroy(omt_clip **clip);

/* Shares the frame. `slot` is NULL for one that belongs to no set. Returns OMT_ENOMEM or 0. */
int omt_clip_add(omt_clip *clip, omt_frame *frame, const omt_slot *slot);

/* A new array, with an object for each frame: its "fate", and the pattern and geometry that were "used". */
json_t *omt_clip_describe(const omt_clip *clip);
