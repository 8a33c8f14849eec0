/* The daemon as a whole: it starts its parts in order, connects them, and stops them in reverse. */
#pragma once

#include "plan.h"

/* Fails for what omt_service_run would refuse in the plan. It takes no port and no state folder, so it can
 * run beside the daemon. */
int omt_service_check(const omt_plan *plan, omt_error *error);

/* Serves until SIGTERM or SIGINT. */
int omt_service_run(const omt_plan *plan, omt_error *error);
