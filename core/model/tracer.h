/* A tracer, as the [tracer] settings describe it. */
#pragma once

#include "base/settings.h"
#include "curve.h"
#include "decay.h"

typedef struct {
    omt_curve curve;
    /* With a calibrated curve the kernel is unknown, and `memory` is the nearest single exponential. */
    bool calibrated;
    omt_memory memory;
} omt_tracer;

/* `points` holds the content of tracer.file, for the kernels that have one. */
int omt_tracer_init(omt_tracer *tracer, const omt_tracer_settings *settings, const omt_points *points,
                    omt_error *error);
