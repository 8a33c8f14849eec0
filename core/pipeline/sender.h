/* One sender's stream of frames: which set each belongs to, and which never came. */
#pragma once

#include "clip.h"
#include "ledger.h"
#include "set.h"

/* Start it zeroed but for the id. */
typedef struct {
    int id;
    double last_frame_s;

    omt_set *set;    /* the one being gathered, or NULL */
    omt_clip *clip;  /* its frames, while they are recorded */
    omt_fate fate;   /* OMT_FATE_PROCESSED until something dooms that set */
    omt_error cause; /* then, what */

    omt_role role; /* of the last frame */
    int64_t arrivals, sets;

    /* The set begun last, as its sender described it. */
    bool begun;
    omt_role set_role;
    int last_index;

    /* The set that lies furthest on in the stream, and the frames of whole sets skipped just before it. */
    omt_slot furthest;
    int64_t furthest_frame; /* the number that its first frame has or would have had; -1 if unknown */
    int64_t gap_frame, gap_frames;

    /* A mark for each frame of the last two sets, by the parity of `sets`, to know one that comes again. */
    uint64_t marks[2][OMT_MAX_SET_SIZE];

    /* The set before it, if that ended with frames missing. */
    int awaited;
    int64_t awaited_key;
} omt_sender;

typedef enum { OMT_PLACE_SAME_SET, OMT_PLACE_NEW_SET, OMT_PLACE_REPEATED, OMT_PLACE_LATE } omt_placement;

/* As omt_slot_resolve, with this sender's counts. */
int omt_sender_resolve(omt_sender *sender, const omt_frame_info *info, const omt_settings *settings,
                       omt_slot *slot, omt_error *error);

omt_placement omt_sender_place(omt_sender *sender, const omt_frame *frame, const omt_slot *slot);

/* Call it with the first frame to arrive of each set, before omt_sender_open. Returns how many frames of
 * whole sets were skipped to get there; or a negative number, for a set that was counted so and has
 * now come. */
int64_t omt_sender_count_skipped(omt_sender *sender, const omt_frame_info *info, const omt_slot *slot);

/* Begins a set for this frame, and a clip unless `tape` is 0. The one before must have ended. Returns
 * OMT_ENOMEM or 0. */
int omt_sender_open(omt_sender *sender, const omt_frame *frame, const omt_slot *slot, int tape);

/* As omt_set_add. */
omt_member *omt_sender_add(omt_sender *sender, omt_frame *frame, const omt_slot *slot);

/* Call it just before the set is taken away. */
void omt_sender_note_end(omt_sender *sender);

/* Takes the next frame for the start of a new recording. */
void omt_sender_restart(omt_sender *sender);
