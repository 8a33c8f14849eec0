/* The statistics of a trial's maps against the truth, over all of its sets. The standard errors come from the
 * scatter of the cells and the overlap of their windows, never from the engine's error maps. */
#pragma once

#include "trial.h"

typedef struct {
    int top, left, rows, columns;
} omt_cells;

/* All are NaN if the map is missing, or any of the cells is NaN. */
typedef struct {
    double mean, truth;         /* of the cells */
    double bias, bias_sigma;    /* the mean error */
    double scatter;             /* the errors' standard deviation */
    double rms_error, rms_pull; /* a pull is a cell's error over its stated one */
    double stated, typical;     /* the error map's root mean square, and its geometric mean */
    double windows;             /* how many independent ones a scatter rests on */
} omt_score;

/* The cells whose centres lie at least so many windows inside the frame. */
omt_cells omt_score_inside(const omt_trial *trial, double windows);

/* Errors of D are shares of the truth, and those of theta the shorter way round. A map without a true one has
 * a truth of 0. */
omt_score omt_score_map(const omt_trial *trial, const char *name, omt_cells cells);

/* The standard error of a scatter, as a share of it. */
double omt_score_scatter_error(const omt_score *score);

/* How many independent measurements the mean of those cells rests on. */
double omt_score_independent(const omt_trial *trial, omt_cells cells);
