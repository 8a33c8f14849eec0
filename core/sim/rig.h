/* What the camera and its engines share. It does not change once the camera is made. */
#pragma once

#include <math.h>

#include "base/layout.h"
#include "scene.h"

typedef struct {
    omt_settings settings;
    omt_memory memory;
    omt_scene scene; /* at time 0 */
    double drift_um_per_s[2];
} omt_rig;

static inline bool omt_rig_drifts(const omt_rig *rig)
{
    return rig->drift_um_per_s[0] != 0 || rig->drift_um_per_s[1] != 0;
}

/* The share of a wave that is left after averaging over a pixel, along one axis. */
static inline double omt_pixel_transfer(double k_rad_per_px)
{
    return k_rad_per_px == 0 ? 1 : sin(k_rad_per_px / 2) / (k_rad_per_px / 2);
}
