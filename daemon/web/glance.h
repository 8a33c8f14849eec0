/* A raw frame, made small enough to look at. It computes, so it is not for the loop. */
#pragma once

#include "base/frame.h"
#include "base/settings.h"
#include "parcel.h"

/* A parcel of type "frame" with three float32 pictures: the `whole` frame binned, its `middle` as it is, and
 * its `spectrum` in decades of power. The header has their shapes, and the `peak` or null.
 * NULL when memory is out. */
omt_parcel *omt_glance_make(const omt_frame *frame, const omt_camera_settings *camera);
