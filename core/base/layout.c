#include "layout.h"

#include <math.h>

int omt_layout_wavevectors(const omt_pattern_settings *pattern)
{
    return (int)fmax(fmax(1, pattern->directions), fmax(pattern->period_um.count, pattern->angles_deg.count));
}

int omt_layout_phases(const omt_pattern_settings *pattern)
{
    return (int)fmax(1, fmax(pattern->phases, pattern->phases_rad.count));
}

int omt_layout_set_size(const omt_pattern_settings *pattern)
{
    return omt_layout_wavevectors(pattern) * omt_layout_phases(pattern);
}

/* One value serves every wavevector. */
static double value_for(const omt_list *list, int wavevector)
{
    return list->count ? list->values[list->count == 1 ? 0 : wavevector] : NAN;
}

double omt_layout_period_um(const omt_pattern_settings *pattern, int wavevector)
{
    return value_for(&pattern->period_um, wavevector);
}

double omt_layout_angle_deg(const omt_pattern_settings *pattern, int wavevector)
{
    return value_for(&pattern->angles_deg, wavevector);
}

omt_layout_slot omt_layout_slot_at(const omt_pattern_settings *pattern, int index)
{
    int wavevectors = omt_layout_wavevectors(pattern), phases = omt_layout_phases(pattern);
    bool phase_fastest = pattern->order == OMT_ORDER_PHASE_FASTEST;
    int wavevector = phase_fastest ? index / phases : index % wavevectors;
    int step = phase_fastest ? index % phases : index / wavevectors;
    double q = 2 * M_PI / omt_layout_period_um(pattern, wavevector);
    double angle = omt_layout_angle_deg(pattern, wavevector) * M_PI / 180;
    return (omt_layout_slot){.wavevector = wavevector,
                             .q_rad_per_um = {q * cos(angle), q * sin(angle)},
                             .phase_rad = pattern->phases_rad.count ? pattern->phases_rad.values[step]
                                                                    : 2 * M_PI * step / phases};
}
