/* Where the tracers walk: a periodic box of whole pixels around the frame. The fringe does not repeat with
 * the box, so its walls stand too far away for a tracer that crosses one to remember it in the frame. */
#pragma once

#include "plan.h"

/* Over a time t, a tracer moves by sqrt(2 t) root jump + t drift. Lengths are in sides of the box. */
typedef struct {
    float root_xx, root_yx, root_yy; /* the Cholesky factor of D */
    float drift_x, drift_y;          /* the flow, plus div D */
} omt_ground;

typedef struct {
    const omt_rig *rig;
    omt_scene_box box;
    int halo_px;    /* light is recorded this far outside the frame, */
    int view_px[2]; /* in a view of this size */
    int cells[2];   /* of ground: one in a uniform scene, or else a whole number to each pixel */
    double time_s;  /* of the scene that is loaded */
    omt_ground *ground;
    float *brightness; /* of each pixel of the view */
} omt_arena;

/* Sizes the arena, and allocates nothing. The rig must outlive it. Returns OMT_ELIMIT if it is too large. */
int omt_arena_init(omt_arena *arena, const omt_rig *rig, const omt_plan *plan, int halo_px, omt_error *error);
void omt_arena_release(omt_arena *arena);

/* Brings ground and brightness up to this set. Returns OMT_ENOMEM or 0. */
int omt_arena_load(omt_arena *arena, int64_t set);
