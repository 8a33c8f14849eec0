/* A whole reconstruction, from recordings on disk to a folder of results. */
#pragma once

#include "base/result.h"
#include "io/settings_file.h"
#include "io/stack/feed.h"

typedef struct {
    /* TIFF files and folders, each list read as one recording. The sample may instead be one folder that the
     * daemon recorded. That brings its own settings, on top of which the sources apply, and its own
     * reference, which serves unless another is given. */
    const char *const *samples, *const *references;
    int sample_count, reference_count;
    omt_stack_choice choice;
    const omt_settings_sources *sources;
    const char
        *folder; /* NULL: no files are written. A recording of several setups gets a folder in it for each */
    bool force;
    bool may_map; /* as in omt_stack_allow_mapping */
    /* Borrows each result, in order and one at a time, on one of the engine's threads. May be NULL. */
    int (*take)(void *user, const omt_result *result, omt_error *error);
    void *user;
    omt_follower follower;
} omt_job;

/* On success *account is a new object with "inputs", the "frames" counters and all "warnings". */
int omt_job_run(const omt_job *job, json_t **account, omt_error *error);
