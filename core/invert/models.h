/* Transport models fitted to a result's D_apparent maps, for an area or in every cell. */
#pragma once

#include "periods.h"
#include "statistics.h"

/* A new object: "apparent" (period_um, D and D_sigma for each period), and with `memory` also "verdict",
 * "level" and a fit for each model. Null if the area has no valid cell; NULL when memory is out. */
json_t *omt_models_fit_area(const omt_area *area, const omt_periods *periods, const omt_memory *memory);

/* Adds each model's maps and the `verdict` map. Returns OMT_ENOMEM or 0. */
int omt_models_add_maps(omt_result *result, const omt_periods *periods, const omt_memory *memory);
