/* The illumination sequence that the [pattern] settings describe. */
#pragma once

#include "settings.h"

typedef struct {
    int wavevector;         /* counts from 0 */
    double q_rad_per_um[2]; /* NaN unless both period and angles are set */
    double phase_rad;
} omt_layout_slot;

int omt_layout_wavevectors(const omt_pattern_settings *pattern);
int omt_layout_phases(const omt_pattern_settings *pattern);
int omt_layout_set_size(const omt_pattern_settings *pattern);

/* What the settings declare of one wavevector; NaN where they are silent. */
double omt_layout_period_um(const omt_pattern_settings *pattern, int wavevector);
double omt_layout_angle_deg(const omt_pattern_settings *pattern, int wavevector);

/* The pattern of the frame at `index` in its set. */
omt_layout_slot omt_layout_slot_at(const omt_pattern_settings *pattern, int index);
