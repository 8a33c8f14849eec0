#include "taps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

int omt_taps_init(omt_taps *taps, const double *weights, int length, double first_px, int spacing_px,
                  double q)
{
    size_t room = omt_padded(length + 1);
    float *plain = aligned_alloc(64, 3 * room * sizeof *plain);
    if (!plain)
        return OMT_ENOMEM;
    memset(plain, 0, 3 * room * sizeof *plain);
    *taps = (omt_taps){length, plain, plain + room, plain + 2 * room};
    for (int t = 0; t < length; t++) {
        taps->plain[t] = weights[t];
        taps->cos[t] = weights[t] * cos(q * (first_px + t * spacing_px));
        taps->sin[t] = weights[t] * sin(q * (first_px + t * spacing_px));
    }
    return 0;
}

void omt_taps_clear(omt_taps *taps)
{
    free(taps->plain);
    *taps = (omt_taps){0};
}

double omt_spline_weight(int band_px, int row)
{
    double x = fabs((row + 0.5) / band_px - 2);
    return (x < 1 ? 2.0 / 3 - x * x + x * x * x / 2 : pow(2 - x, 3) / 6) / band_px;
}

static double line_weight(int band_px, int row, int line, double q)
{
    double d = row + 0.5 - 2 * band_px;
    return omt_spline_weight(band_px, row) * (line == 0 ? 1 : line == 1 ? cos(q * d) : -sin(q * d));
}

void omt_spline_init(omt_spline *spline, int band_px, double q)
{
    *spline = (omt_spline){.band_px = band_px};
    for (int upper = 0, lower = band_px - 1; upper <= lower; upper++, lower--)
        for (int k = 0; k < OMT_SPLINE_SUMS; k += 2) {
            int top = k / 2 % 2 * band_px;
            double a = line_weight(band_px, top + upper, k / 4, q),
                   b = line_weight(band_px, top + lower, k / 4, q);
            for (int i = 0; i < OMT_REPEATS; i++) {
                spline->pairs[upper][k][i] = (a + b) / (upper == lower ? 4 : 2);
                spline->pairs[upper][k + 1][i] = (a - b) / 2;
            }
            spline->of_level[k] += 2 * spline->pairs[upper][k][0];
        }
}
