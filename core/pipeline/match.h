/* Whether a reference suits a sample, and if not, why. */
#pragma once

#include "base/reference.h"
#include "set.h"

/* 1 if the slot declares this wave, -1 if its opposite, else 0. The wave is number `index` of `count`. */
int omt_match_wave(const omt_slot *slot, const omt_reference_wave *wave, int index, int count);

/* Compares the frames that have arrived so far. Returns how many things differ, and says which in
 * `differences`. */
int omt_match_set(const omt_set *set, const omt_reference *reference, omt_error *differences);

/* False only if both origins are known, and differ. */
bool omt_match_origin(double x_px, double y_px, const omt_reference *reference);

/* Whether `a` has every wavevector of `b`. */
bool omt_match_covers(const omt_reference *a, const omt_reference *b);
