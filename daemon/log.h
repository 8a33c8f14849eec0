/* The daemon's log: one line each on standard error, with a priority if that is the journal. Any thread. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <syslog.h>

#include "base/json.h"

/* Control characters become spaces, so that a sender's text cannot forge a line. */
void omt_log_at(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define omt_log(...) omt_log_at(LOG_INFO, __VA_ARGS__)
#define omt_log_warning(...) omt_log_at(LOG_WARNING, __VA_ARGS__)
#define omt_log_error(...) omt_log_at(LOG_ERR, __VA_ARGS__)

/* Lets a burst of lines through, and then one every ten seconds. Start it zeroed. One thread at a time. */
typedef struct {
    double next_s;
    long withheld;
} omt_log_limit;

/* Whether to log a line now. If so, it first logs how many were withheld. */
bool omt_log_admit(omt_log_limit *limit);

/* A limit for each type of event, so that a flood of one does not hide the others. Start it zeroed but for
 * the lock. */
typedef struct {
    pthread_mutex_t lock;
    struct {
        char type[32];
        omt_log_limit limit;
    } types[32];
} omt_event_log;

/* Good news, such as "reference_stored", is logged as information, and all else as a warning. */
void omt_log_event(omt_event_log *log, const json_t *event);
