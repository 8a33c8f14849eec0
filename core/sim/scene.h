/* Scenes: the diffusion tensor and the brightness as smooth functions of place and time. They stretch with
 * the frame, and go on beyond its edges. Plain values and pure functions, for any thread. */
#pragma once

#include "base/settings.h"
#include "model/memory.h"

typedef struct {
    double dxx, dxy, dyy;
    double brightness; /* scales the emission; the tracers' density is the same everywhere */
} omt_scene_point;

typedef struct omt_scene omt_scene;

typedef struct {
    const char *name;
    /* D in units of the typical one, at (u, v), which run from -1/2 to 1/2 across the frame. */
    omt_scene_point (*at)(const omt_scene *scene, double u, double v);
    int directions;     /* how many it takes to measure it */
    int detail;         /* this many samples across the frame resolve it; 0 if it is uniform */
    double least, most; /* bounds on the principal values, in units of the typical D */
    double update_s;    /* 0 if it never changes */
} omt_scene_kind;

struct omt_scene {
    const omt_scene_kind *kind;
    int size_px[2];
    double typical_um2_per_s, least_um2_per_s, most_um2_per_s;
    double anisotropy, theta_rad; /* of the uniform scene */
    double set_s;                 /* from one set to the next */
    double time_s;
    double slow[2], fast[2]; /* the cosine and sine of two clocks, which drive every change */
};

/* A periodic box around the frame. Along its rim the scene fades into a uniform one, so it has no seam. */
typedef struct {
    double start_px[2], size_px[2], rim_px[2];
} omt_scene_box;

/* Whether simulate.drift_um_per_s moves the tracers. */
static inline bool omt_scene_drifts(const omt_simulate_settings *simulate)
{
    const omt_list *drift = &simulate->drift_um_per_s;
    return drift->count == 2 && (drift->values[0] != 0 || drift->values[1] != 0);
}

int omt_scene_find(const omt_scene_kind **kind, const char *name, omt_error *error);

/* The scene at time 0, from completed settings. */
omt_scene omt_scene_make(const omt_scene_kind *kind, const omt_settings *settings, const omt_memory *memory);

/* The scene as that set sees it. */
omt_scene omt_scene_during(const omt_scene *scene, int64_t set);

/* D is in um^2/s. The second fades the scene along the box's rim. */
omt_scene_point omt_scene_at(const omt_scene *scene, double x_px, double y_px);
omt_scene_point omt_scene_in_box(const omt_scene *scene, const omt_scene_box *box, double x_px, double y_px);

/* The spacing that resolves a scene that is not uniform, and the narrowest rim that this spacing resolves. */
double omt_scene_detail_px(const omt_scene *scene, int axis);
double omt_scene_rim_px(const omt_scene *scene, int axis);
