/* Points that are gathered one by one, for a plot. */
#pragma once

#include <assert.h>
#include <stddef.h>

#include "io/plot.h"

enum { OMT_TRACE_MAX_POINTS = 96 };

typedef struct {
    int count;
    double x[OMT_TRACE_MAX_POINTS], y[OMT_TRACE_MAX_POINTS], error[OMT_TRACE_MAX_POINTS];
} omt_trace;

static inline void omt_trace_add(omt_trace *trace, double x, double y, double error)
{
    assert(trace->count < OMT_TRACE_MAX_POINTS);
    trace->x[trace->count] = x;
    trace->y[trace->count] = y;
    trace->error[trace->count++] = error;
}

/* The series borrows the trace. Only points have error bars. */
static inline omt_plot_series omt_trace_series(const omt_trace *trace, const char *label,
                                               omt_plot_style style, int colour)
{
    return (omt_plot_series){label,
                             style,
                             colour,
                             trace->count,
                             trace->x,
                             trace->y,
                             style == OMT_PLOT_POINTS ? trace->error : NULL};
}
