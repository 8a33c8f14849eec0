/* Makes a reference from complete sets: finds its pattern in the first, and averages the rest with it. */
#pragma once

#include "base/reference.h"
#include "set.h"

typedef struct omt_capture omt_capture;

/* Takes the set's frames, whether it succeeds or not. */
int omt_capture_begin(omt_capture **out, omt_set *set, const omt_settings *settings, omt_error *error);

int omt_capture_add(omt_capture *capture, const omt_set *set, omt_error *error);

/* Hands over the reference, which has no name or serial yet. */
int omt_capture_finish(omt_capture *capture, omt_reference **reference, omt_error *error);

void omt_capture_destroy(omt_capture **capture);
