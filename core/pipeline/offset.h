/* The camera's offset can come from a setting, a file, dark frames and a stored reference, each of its own
 * age. One that is stale changes D, so they are held against each other. */
#pragma once

#include "base/reference.h"
#include "method.h"

/* Whether a measured level could be meant by a stated one. True if either is NaN. */
bool omt_offset_is_near(double level_adu, double stated_adu);

/* Whether dark frames, of which there may be none, give the offset for frames of this size. */
bool omt_offset_is_from_dark(const omt_method *method, const omt_plane *dark, int width, int height);

/* Fails if the offsets for a reference and its samples contradict each other, and warns if they are in doubt.
 */
int omt_offset_check(const omt_reference *reference, const omt_method *method, const omt_plane *dark,
                     json_t *warnings, omt_error *error);
