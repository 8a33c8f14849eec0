/* What the commands print, and Ctrl-C. Results go to standard output, all else to standard error. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#include "base/error.h"
#include "base/json.h"
#include "io/stack/feed.h"

/* From now on a first SIGINT or SIGTERM only asks the work to stop, so that it can clean up. */
void omt_interrupt_catch(void);

/* Fails with OMT_ECANCELED once one has come. */
int omt_interrupt_check(omt_error *error);

/* Set `what` and `total`, and zero the rest. */
typedef struct {
    const char *what;
    int64_t total;
    double started_s, shown_s;
    bool visible;
} omt_progress;

/* Shows nothing until the work has taken a while. Returns as omt_interrupt_check. */
int omt_progress_update(omt_progress *progress, int64_t done, omt_error *error);
void omt_progress_end(omt_progress *progress);

/* Shows how far a stack has been played, and stops it at Ctrl-C. `progress` needs no setting up. */
omt_follower omt_progress_follow(omt_progress *progress);

/* One line on standard error, with control characters made harmless. */
void omt_print_note(const char *label, const char *text);
void omt_print_warnings(const json_t *warnings);
void omt_print_json(const json_t *value);

/* One line of a result's summary; `header` is what omt_result_describe gives. */
void omt_print_summary(const json_t *header);

/* One line about a recording, as the status describes it. */
void omt_print_recording(FILE *stream, const json_t *recording);
