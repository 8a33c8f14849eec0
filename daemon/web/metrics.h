/* The daemon's status in Prometheus's text format. */
#pragma once

#include "base/json.h"

/* The caller frees it; NULL when memory is out. */
char *omt_metrics_write(json_t *status, int pages);
