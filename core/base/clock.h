/* The two clocks, in seconds. */
#pragma once

#include <time.h>

static inline double omt_clock_read_s(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* For intervals: never steps back. */
static inline double omt_clock_steady_s(void)
{
    return omt_clock_read_s(CLOCK_MONOTONIC);
}

/* Since 1970. */
static inline double omt_clock_wall_s(void)
{
    return omt_clock_read_s(CLOCK_REALTIME);
}

static inline void omt_clock_sleep_s(double seconds)
{
    if (seconds > 0)
        nanosleep(&(struct timespec){(time_t)seconds, (long)(1e9 * (seconds - (double)(time_t)seconds))},
                  NULL);
}
