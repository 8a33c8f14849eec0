/* The whole daemon: starts its parts in order, runs until SIGTERM or SIGINT, and stops them in reverse. */
#pragma once

#include "base/settings.h"

/* With a `scene`, the simulated camera is the source. Returns once all that was accepted has been published.
 */
int omt_service_run(const omt_settings *settings, const char *scene, omt_error *error);
