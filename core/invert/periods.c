#include "periods.h"

#include <math.h>

static const double SAME_DIRECTION_RAD = 3 * M_PI / 180, SAME_PERIOD = 0.15;

static bool same_direction(const double *p, const double *q)
{
    return fabs(remainder(atan2(q[1], q[0]) - atan2(p[1], p[0]), M_PI)) < SAME_DIRECTION_RAD;
}

static bool same_period(const double *p, const double *q)
{
    return fabs(log(hypot(p[0], p[1]) / hypot(q[0], q[1]))) < log1p(SAME_PERIOD);
}

omt_periods omt_periods_group(const omt_measurement *measurements, int count)
{
    omt_periods periods = {0};
    int members[OMT_MAX_WAVEVECTORS] = {0}, founder[OMT_MAX_WAVEVECTORS] = {0};
    for (int j = 0; j < count; j++) {
        const double *q = measurements[j].q_rad_per_um;
        int p = 0;
        while (p < periods.count && !same_period(measurements[founder[p]].q_rad_per_um, q))
            p++;
        if (p == periods.count)
            founder[periods.count++] = j;
        periods.of_wavevector[j] = p;
        periods.q2_per_um2[p] += (q[0] * q[0] + q[1] * q[1] - periods.q2_per_um2[p]) / ++members[p];

        bool known = false, known_here = false;
        for (int earlier = 0; earlier < j; earlier++)
            if (same_direction(measurements[earlier].q_rad_per_um, q)) {
                known = true;
                known_here |= periods.of_wavevector[earlier] == p;
            }
        periods.all_directions += !known;
        periods.directions[p] += !known_here;
    }
    return periods;
}
