#include "watchdog.h"

#include <systemd/sd-daemon.h>

#include "log.h"

enum { PINGS_PER_LIMIT = 4 };

static void ping(uv_timer_t *timer)
{
    omt_watchdog *watchdog = timer->data;
    double stalled_s = omt_intake_stalled_s(watchdog->intake);
    bool stuck = stalled_s > watchdog->limit_s / 2;
    if (!stuck)
        sd_notify(0, "WATCHDOG=1");
    else if (!watchdog->silent)
        omt_log_error(
            "the work has been stuck for %.1f s; the watchdog will restart the daemon unless it goes on",
            stalled_s);
    watchdog->silent = stuck;
}

void omt_watchdog_start(omt_watchdog *watchdog, uv_loop_t *loop, omt_intake *intake)
{
    uint64_t limit_us;
    if (sd_watchdog_enabled(0, &limit_us) <= 0)
        return;
    *watchdog = (omt_watchdog){.intake = intake, .limit_s = (double)limit_us / 1e6};
    uv_timer_init(loop, &watchdog->timer);
    watchdog->timer.data = watchdog;
    uv_timer_start(&watchdog->timer, ping, 0, 1 + limit_us / 1000 / PINGS_PER_LIMIT);
    uv_unref((uv_handle_t *)&watchdog->timer);
}
