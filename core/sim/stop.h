/* How the camera's owner ends a long exposure early. */
#pragma once

#include <stdbool.h>

#include "base/error.h"

typedef struct {
    bool (*wanted)(void *user); /* may be NULL; called often, and from several threads at once */
    void *user;
} omt_stop;

static inline bool omt_stop_wanted(omt_stop stop)
{
    return stop.wanted && stop.wanted(stop.user);
}

static inline int omt_stop_fail(omt_error *error)
{
    return OMT_FAIL(error, OMT_ECANCELED, "interrupted");
}
