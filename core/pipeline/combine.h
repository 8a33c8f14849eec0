/* Combines the readings of several sets into one, for more precision. */
#pragma once

#include "reading.h"

/* Whether they have the same reference, wavevectors, steps and exposure. */
bool omt_combine_accepts(const omt_reading *total, const omt_reading *next);

/* Adds a reading of one set. With `align`, a shift of the pattern between the sets is undone first.
 * Returns OMT_ENOMEM or 0. */
int omt_combine_add(omt_reading *total, const omt_reading *next, bool align);

/* Compares the scatter of the sets with their variances. With `adopt`, the scatter replaces them. */
void omt_combine_finish(omt_reading *total, bool adopt);
