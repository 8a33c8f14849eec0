/* The steady emission under a fringe, where D varies in space. For one exponential of lifetime tau the
 * emission is 1 + mu Re(u exp(i q.r)), and its envelope u solves
 *     u - tau (grad + i q) . D (grad + i q) u = 1.
 * The envelope is as smooth as the scene, so a periodic mesh much coarser than the fringe will do. */
#pragma once

#include "scene.h"

typedef struct omt_solver omt_solver;

/* Node (row i, column j) lies at pixel start + (j, i) spacing. */
typedef struct {
    int nodes[2];
    double start_px[2], spacing_px[2];
} omt_mesh;

/* One thread at a time may use a solver. Returns OMT_ENOMEM or 0. */
int omt_solver_create(omt_solver **out, const omt_mesh *mesh, double pixel_size_um);
void omt_solver_destroy(omt_solver **solver);

/* Gives u at each node, summed over the kernel's terms, for the scene at each node. */
int omt_solver_solve(omt_solver *solver, const omt_scene_point *points, const omt_memory *memory,
                     const double q_rad_per_um[2], float complex *envelope, omt_error *error);
