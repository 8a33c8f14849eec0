/* Tells the service manager's watchdog, if there is one, that the daemon is well. Loop only. */
#pragma once

#include <uv.h>

#include "intake.h"

typedef struct {
    uv_timer_t timer;
    omt_intake *intake;
    double limit_s;
    bool silent;
} omt_watchdog;

/* It pings while the work makes progress or there is none to do, and does not keep the loop running. */
void omt_watchdog_start(omt_watchdog *watchdog, uv_loop_t *loop, omt_intake *intake);
