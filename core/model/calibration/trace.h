/* A measured decay, with its noise, its baseline and whatever came before the excitation, made into a kernel.
 * docs/tracers.md gives the method. */
#pragma once

#include "exponentials.h"
#include "model/decay.h"

enum { OMT_MAX_BINS = 640, OMT_KERNEL_POINTS = 1000 };

typedef struct {
    double start_s;       /* of the excitation, on the file's clock */
    omt_exponentials sum; /* its times count from there */
    bool baseline_seen;   /* given, or measured before the excitation */
    double tail_share;    /* of the area, past the last sample */
    int bin_count;
    omt_bin bins[OMT_MAX_BINS];
    double time_s[OMT_KERNEL_POINTS], kernel_per_s[OMT_KERNEL_POINTS]; /* of unit area */
} omt_trace;

/* `start_s` and `baseline` are found from the data if NaN. Fails where the data leave the kernel in doubt. */
int omt_trace_analyse(omt_trace *trace, const omt_points *samples, double start_s, double baseline,
                      omt_error *error);
