/* The instrument and specimen of one role as they really are, which the camera and its engines share. It does
 * not change once the camera is made. */
#pragma once

#include <math.h>

#include "base/frame.h"
#include "base/layout.h"
#include "scene.h"

typedef struct {
    omt_settings settings; /* with the true frame size, pixel, period and depth, and with resolved faults */
    omt_memory memory;
    omt_scene scene; /* at time 0 */
    double drift_um_per_s[2];
    double shortest_period_um, longest_period_um;
    omt_role role;
    int sensor_px[2];          /* the size of the sample's frame, */
    int origin_px[2], binning; /* and how this role's frame lies on it */
} omt_rig;

/* From settings that have passed omt_simulation_check. */
int omt_rig_init(omt_rig *rig, const omt_settings *settings, const omt_memory *memory, const char *scene,
                 omt_role role, omt_error *error);

/* The pattern that really lights a frame, with its phase at the frame's first pixel. */
omt_layout_slot omt_rig_slot(const omt_rig *rig, int64_t set, int index);

/* Where the centre of one of this role's pixels lies in the sample's frame. */
static inline double omt_rig_sensor_px(const omt_rig *rig, int axis, int pixel)
{
    return rig->origin_px[axis] + (pixel + 0.5) * rig->binning - 0.5;
}

/* The share of a wave that is left after averaging over a pixel, along one axis. */
static inline double omt_pixel_transfer(double k_rad_per_px)
{
    return k_rad_per_px == 0 ? 1 : sin(k_rad_per_px / 2) / (k_rad_per_px / 2);
}
