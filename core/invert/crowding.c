/* The surroundings of a cell are itself and eight others, far enough away to have noise of their own. */
#include "crowding.h"

#include <math.h>

#include "base/flags.h"

static const double LAG_WINDOWS = 3;
/* A cell's own Omega takes over once it is this many errors from its surroundings': early if that raises the
 * error, and late if it lowers it. The change is spread over BLEND_SIGMAS. */
static const float RAISING_SIGMAS = 1, LOWERING_SIGMAS = 4, BLEND_SIGMAS = 2;
static const float OMEGA_PAST_CURVE = 1e3F;

typedef struct {
    float response[OMT_BLOCK_CELLS], sigma[OMT_BLOCK_CELLS]; /* the mean, and its error from their scatter */
    float omega[OMT_BLOCK_CELLS];
} surroundings;

/* NaN where it is unknown. */
static float magnitude_at(const omt_measurement *measurement, size_t cell)
{
    const omt_contrast *s = measurement->sample, *r = measurement->reference;
    if ((s->flags[cell] | r->flags[cell]) & OMT_FLAGS_NAN)
        return NAN;
    float square = s->re[cell] * s->re[cell] + s->im[cell] * s->im[cell] - s->tangential_variance[cell];
    return sqrtf((square > 0 ? square : 0) / (r->re[cell] * r->re[cell] + r->im[cell] * r->im[cell]));
}

static void survey(surroundings *around, const omt_measurement *measurement, const omt_spacing *spacing,
                   size_t first, int count)
{
    int lag = (int)ceil(LAG_WINDOWS * spacing->cells_per_window);
    for (int i = 0; i < count; i++) {
        int row = (int)((first + i) / spacing->columns), column = (int)((first + i) % spacing->columns);
        double sum = 0, squares = 0, n = 0;
        for (int y = row < lag ? row : row - lag; y <= row + lag && y < spacing->rows; y += lag)
            for (int x = column < lag ? column : column - lag; x <= column + lag && x < spacing->columns;
                 x += lag) {
                double value = magnitude_at(measurement, (size_t)y * spacing->columns + x);
                if (isfinite(value))
                    sum += value, squares += value * value, n++;
            }
        around->response[i] = sum / n;
        around->sigma[i] = n > 1 ? sqrt(fabs(squares - sum * sum / n) / (n * (n - 1))) : 0;
    }
}

static omt_crowd_variance look_up(const omt_crowd_table *table, float omega, float response)
{
    /* A response that no Omega explains lies beyond one end of the curve or the other. */
    return omt_crowd_look_up(table, !isnan(omega) ? omega : response > 0.5F ? 0 : OMEGA_PAST_CURVE);
}

static omt_crowd_variance larger(omt_crowd_variance a, omt_crowd_variance b)
{
    return a.radial > b.radial ? a : b;
}

/* Where even the surroundings cannot tell Omega from 0, the noise is the largest that they allow. */
static omt_crowd_variance noise_around(const omt_crowd_table *table, const surroundings *around, int i)
{
    omt_crowd_variance noise = look_up(table, around->omega[i], around->response[i]);
    if (1 - around->response[i] > 2 * around->sigma[i])
        return noise;
    return larger(noise, larger(omt_crowd_look_up(table, 0), omt_crowd_look_up(table, 2 * around->sigma[i])));
}

void omt_crowding_compute(omt_crowd_variance *variances, const omt_response *own,
                          const omt_measurement *measurement, const omt_curve *curve,
                          const omt_spacing *spacing, size_t first, int count)
{
    surroundings around = {0};
    float omega[OMT_BLOCK_CELLS];
    survey(&around, measurement, spacing, first, count);
    omt_curve_invert(curve, around.response, count, around.omega);
    omt_curve_invert(curve, own->response, count, omega);
    for (int i = 0; i < count; i++) {
        double tracers = measurement->tracers_per_px * measurement->sample->area_px[first + i];
        omt_crowd_variance here = look_up(measurement->crowd, omega[i], own->response[i]);
        omt_crowd_variance near = noise_around(measurement->crowd, &around, i);
        double sigmas = fabsf(own->response[i] - around.response[i]) /
                        sqrt(own->variance[i] + larger(here, near).radial / tracers);
        double past = sigmas - (here.radial > near.radial ? RAISING_SIGMAS : LOWERING_SIGMAS);
        double share = past < 0 ? 0 : past < BLEND_SIGMAS ? past / BLEND_SIGMAS : 1;
        variances[i] =
            (omt_crowd_variance){(share * here.radial + (1 - share) * near.radial) / tracers,
                                 (share * here.tangential + (1 - share) * near.tangential) / tracers};
    }
}
