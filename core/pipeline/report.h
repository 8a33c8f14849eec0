/* Turns a reading into a result: its maps, summary and warnings. */
#pragma once

#include "base/result.h"
#include "reading.h"

/* May flag more of the reading's cells. Any thread. The result has no sequence number yet. */
int omt_report_make(omt_result **out, omt_reading *reading, const omt_method *method, omt_error *error);
