/* What is said about a frame, as JSON: the same keys serve messages and recordings. */
#pragma once

#include "frame.h"
#include "json.h"

/* Checks every key that it knows, and ignores the rest. */
int omt_frame_info_parse(omt_frame_info *info, const json_t *object, omt_error *error);

/* A new object with all that is stated. */
json_t *omt_frame_info_describe(const omt_frame_info *info);

/* The name of a field that is infinite, which JSON cannot say; NULL if there is none. */
const char *omt_frame_info_find_infinite(const omt_frame_info *info);
