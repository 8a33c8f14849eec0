/* The settings, and all that follows from them alone. Constant once made, so threads can share it. */
#pragma once

#include "demod/kernels.h"
#include "model/tracer.h"
#include "planes.h"

enum { OMT_MAX_REGIONS = 32 };

/* A rectangle of pixels. */
typedef struct {
    char name[32];
    double x, y, width, height;
} omt_region;

typedef struct {
    omt_settings settings;
    omt_tracer tracer;
    omt_kernels kernels;
    omt_plane planes[OMT_PLANES];
    double created_s;  /* by the wall clock, before its files were read */
    double best_omega; /* where the relative sensitivity peaks (Eq. 13) */
    int region_count;
    omt_region regions[OMT_MAX_REGIONS];
    json_t *description; /* of the settings that bear on results */
    json_t *warnings;    /* that hold for every result */
} omt_method;

/* Checks the settings, and reads the files that they name. */
int omt_method_create(omt_method **out, const omt_settings *settings, omt_error *error);
void omt_method_destroy(omt_method **method);

/* As omt_tracer_init, reading tracer.file itself. */
int omt_tracer_load(omt_tracer *tracer, const omt_tracer_settings *settings, omt_error *error);

/* The kernel alone, for simulations. Fails for a calibrated curve, which has none. */
int omt_tracer_load_memory(omt_memory *memory, const omt_tracer_settings *settings, omt_error *error);
