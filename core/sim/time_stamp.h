/* A time stamp burnt into a frame, in the manner of pco's cameras. */
#pragma once

#include "base/frame.h"

/* Overwrites pixels of a uint16 or float32 frame that is at least 14 x 8. `pixels` are the frame's own. */
void omt_stamp_burn(const omt_frame *frame, void *pixels, int white_adu);
