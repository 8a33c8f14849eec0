/* The particle engine's timetable for one set: time steps short enough for the stated accuracy, and no
 * shorter. Theory chooses these steps and margins only. It never enters a tracer's memory. */
#pragma once

#include "sim/rig.h"

/* A stretch of equal steps. */
typedef struct {
    int steps;
    double step_s;
    double span_s; /* a step's variance along an axis is 2 D span_s */
    /* In a step, each term of the memory moves by the share `loss` toward a mean of the light at the step's
     * two ends, in which the later has the share `late`. That is exact for light that changes linearly. */
    float loss[OMT_MAX_TERMS], late[OMT_MAX_TERMS];
} omt_leg;

typedef struct {
    omt_leg warm_up; /* before the first frame */
    omt_leg settle;  /* before each other one */
    omt_leg exposure;
    int samples;     /* equal parts of an exposure; a tracer is recorded in the middle of each */
    int steps;       /* of the whole set */
    double reach_px; /* hardly any remembered light is carried further */
} omt_plan;

/* Returns OMT_ELIMIT if a set would take too many steps. */
int omt_plan_make(omt_plan *plan, const omt_rig *rig, omt_error *error);
