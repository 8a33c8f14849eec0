/* What omt/_engine.py calls through ctypes. Results wait in a queue, so that C never calls Python. */
#pragma once

#include <stddef.h>

#include "io/stack/stack.h"

typedef struct omt_run omt_run;

typedef struct omt_run_item {
    char *report;  /* JSON */
    float *values; /* the maps, one after another; NULL unless they are kept */
    size_t value_count;
    struct omt_run_item *next;
} omt_run_item;

/* `config` may be NULL. All texts must outlive the run. */
int omt_run_create(omt_run **out, const char *config, const char *const *assignments, int assignment_count,
                   bool keep_maps, omt_error *error);
void omt_run_destroy(omt_run **run);

/* Copies a frame, given as in a message. Push a reference, finish, push a sample, and finish. */
int omt_run_push(omt_run *run, const char *header, const void *pixels, size_t bytes, omt_error *error);
int omt_run_finish(omt_run *run, omt_error *error);

/* In place of those, does a whole omt_job. */
int omt_run_files(omt_run *run, const char *const *samples, int sample_count, const char *const *references,
                  int reference_count, const omt_stack_choice *choice, const char *folder, bool force,
                  omt_error *error);

/* JSON with "frames" and "warnings", once a finish or a job has succeeded. Owned by the run. */
const char *omt_run_account(const omt_run *run);

/* The rest may be called from any thread. */

/* Makes omt_run_files fail at its next frame. */
void omt_run_cancel(omt_run *run);

/* The oldest result, which the caller destroys; NULL if none waits. */
omt_run_item *omt_run_next(omt_run *run);
void omt_run_item_destroy(omt_run_item **item);
