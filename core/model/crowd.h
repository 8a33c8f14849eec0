/* The noise of a finite number of Brownian tracers, for any memory kernel and any sequence of phase steps.
 * docs/errors.md derives it. */
#pragma once

#include "memory.h"

/* How the frames of one wavevector were taken. */
typedef struct {
    double depth; /* of the pattern at the sample */
    double exposure_s;
    double gap_s; /* from the end of one exposure to the start of the next; may be infinite */
    int frames;
    const double *phase_rad;
    /* Each frame's weight in the fringe's amplitude, and in the brightness. Equal steps have
     * exp(-i phase) / frames and 1 / frames, and may leave `level_weight` NULL. */
    const double complex *weight;
    const double *level_weight;
} omt_sequence;

/* The variance of R times the number of tracers, along R and across it. */
typedef struct {
    double radial, tangential;
} omt_crowd_variance;

omt_crowd_variance omt_crowd_noise(const omt_memory *memory, const omt_sequence *sequence, double omega);

/* That noise at steps of Omega, for looking up in every cell. */
enum { OMT_CROWD_NODES = 85 };
typedef struct {
    float radial[OMT_CROWD_NODES], tangential[OMT_CROWD_NODES];
} omt_crowd_table;

/* A gap of NaN is unknown: the table then holds the larger of the values for a short and for a long one. */
void omt_crowd_tabulate(omt_crowd_table *table, const omt_memory *memory, const omt_sequence *sequence);

omt_crowd_variance omt_crowd_look_up(const omt_crowd_table *table, float omega);
