/* What `omt inspect` says of a recording. */
#pragma once

#include "io/stack.h"

/* Reads every chosen frame and makes a new object, which the caller owns: frames, width, height, type (as
 * stored), pixel_size_um (null if unstated), frame_means (null where not finite), channels, planes, positions
 * and warnings. After a failure *report is NULL. */
int omt_inspect_report(const char *const *paths, int count, const omt_stack_choice *choice, json_t **report,
                       omt_error *error);
