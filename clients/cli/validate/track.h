/* Points that are gathered one by one, for a plot. */
#pragma once

#include <assert.h>
#include <stddef.h>

#include "io/figure/plot.h"

enum { OMT_TRACK_MAX_POINTS = 96 };

typedef struct {
    int count;
    double x[OMT_TRACK_MAX_POINTS], y[OMT_TRACK_MAX_POINTS], error[OMT_TRACK_MAX_POINTS];
} omt_track;

static inline void omt_track_add(omt_track *track, double x, double y, double error)
{
    assert(track->count < OMT_TRACK_MAX_POINTS);
    track->x[track->count] = x;
    track->y[track->count] = y;
    track->error[track->count++] = error;
}

/* The series borrows the track. Only points have error bars. */
static inline omt_plot_series omt_track_series(const omt_track *track, const char *label,
                                               omt_plot_style style, int colour)
{
    return (omt_plot_series){label,
                             style,
                             colour,
                             track->count,
                             track->x,
                             track->y,
                             style == OMT_PLOT_POINTS ? track->error : NULL};
}
