/* The daemon's log: one line each on standard error. */
#pragma once

#include <stdbool.h>

/* Control characters become spaces, so that a sender's text cannot forge a line. Any thread. */
void omt_log(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Lets a burst of lines through, and then one a second. Start it zeroed. */
typedef struct {
    double next_s;
    long withheld;
} omt_log_limit;

/* Whether to log a line now. If so, it first logs how many were withheld. */
bool omt_log_admit(omt_log_limit *limit);
