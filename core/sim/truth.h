/* The true maps of a scene. */
#pragma once

#include "base/result.h"
#include "rig.h"

/* As omt_camera_add_truth. */
int omt_truth_add(const omt_rig *rig, omt_result *result, const char *suffix, omt_error *error);
