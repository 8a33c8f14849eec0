/* Judges a result, and says in plain words what is doubtful about it. */
#pragma once

#include "invert/maps.h"
#include "reading.h"

/* Adds "quality" to the summary, and the warnings. Returns OMT_ENOMEM or 0. */
int omt_quality_assess(omt_result *result, const omt_fit_report *fit, const omt_reading *reading,
                       const omt_method *method);
