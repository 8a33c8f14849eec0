#include "response.h"

#include <math.h>

#include "base/flags.h"
#include "base/wide.h"
#include "crowding.h"
#include "model/thresholds.h"

static const float LEAST_SIGMAS = 3;       /* a fringe below this many standard deviations is not there */
static const float CURVATURE_STEP = 0.05F; /* as a share of 1 + Omega */

/* The ratio of the contrasts, and the variance across it. */
typedef struct {
    float re[OMT_BLOCK_CELLS], im[OMT_BLOCK_CELLS], across[OMT_BLOCK_CELLS];
} ratios;

static void normalise(omt_response *restrict out, ratios *restrict ratio, const omt_measurement *measurement,
                      bool locked, size_t first, int count)
{
    const omt_contrast s = *measurement->sample, r = *measurement->reference;
    omt_contrast_prefetch_fringe(&s, first + count);
    omt_contrast_prefetch_fringe(&r, first + count);
    for (int i = 0; i < count; i++) {
        size_t cell = first + i;
        /* Noise across a contrast lengthens it, by that variance in the square. */
        float norm = r.re[cell] * r.re[cell] + r.im[cell] * r.im[cell];
        float per_norm = 1 / (norm - r.tangential_variance[cell]);
        float square =
            (s.re[cell] * s.re[cell] + s.im[cell] * s.im[cell] - s.tangential_variance[cell]) * per_norm;
        square = square > 0 ? square : 0;
        ratio->re[i] = (s.re[cell] * r.re[cell] + s.im[cell] * r.im[cell]) / norm;
        ratio->im[i] = (s.im[cell] * r.re[cell] - s.re[cell] * r.im[cell]) / norm;
        ratio->across[i] = (s.tangential_variance[cell] + square * r.tangential_variance[cell]) * per_norm;
        out->response[i] = locked ? ratio->re[i] : sqrtf(square);
        out->reference_variance[i] = square * r.radial_variance[cell] * per_norm;
        out->variance[i] = s.radial_variance[cell] * per_norm + out->reference_variance[i];
        out->crowd_variance[i] = 0;

        int no_reference = (r.flags[cell] & OMT_FLAGS_NAN) |
                           !(norm > OMT_SOUND_SIGMAS * OMT_SOUND_SIGMAS * r.tangential_variance[cell]);
        out->flags[i] =
            s.flags[cell] | (r.flags[cell] & ~OMT_FLAG_DARK) | (no_reference ? OMT_FLAG_NO_REFERENCE : 0);
    }
}

static void add_crowd(omt_response *out, ratios *ratio, const omt_crowd_variance *crowd, bool locked,
                      int count)
{
    for (int i = 0; i < count; i++) {
        out->crowd_variance[i] = crowd[i].radial;
        out->variance[i] += out->crowd_variance[i];
        ratio->across[i] += crowd[i].tangential;
        if (!locked)
            out->response[i] = sqrt(fmax(0, out->response[i] * out->response[i] - crowd[i].tangential));
    }
}

static void invert_real(omt_response *out, const omt_curve *curve, int count)
{
    float again[OMT_BLOCK_CELLS], slope[OMT_BLOCK_CELLS];
    omt_curve_invert(curve, out->response, count, out->omega);
    omt_curve_evaluate(curve, out->omega, count, again, slope);
    for (int i = 0; i < count; i++) {
        out->omega_variance[i] = out->variance[i] / (slope[i] * slope[i]);
        out->drift[i] = 0;
        out->drift_variance[i] = 1;
    }
}

static void invert_complex(omt_response *out, const ratios *ratio, const omt_memory *memory, int count)
{
    for (int i = 0; i < count; i++) {
        double complex direction = (ratio->re[i] + I * ratio->im[i]) / hypotf(ratio->re[i], ratio->im[i]);
        /* Noise across R shortens 1 / R as it lengthens R, so here the plain ratio is the unbiased one. */
        double complex s = omt_memory_invert(memory, ratio->re[i] + I * ratio->im[i]);
        double complex gain = memory->tau_s * direction / omt_memory_slope(memory, s);
        double along = creal(gain) * creal(gain), across = cimag(gain) * cimag(gain);
        out->omega[i] = memory->tau_s * creal(s);
        out->drift[i] = memory->tau_s * cimag(s);
        out->omega_variance[i] = along * out->variance[i] + across * ratio->across[i];
        out->drift_variance[i] = across * out->variance[i] + along * ratio->across[i];
    }
}

/* `floor` is the response that remains at infinite D. */
static void judge(omt_response *out, float floor, int count)
{
    for (int i = 0; i < count; i++) {
        float sigmas = (out->response[i] - floor) / sqrtf(out->variance[i]);
        int in_range = (out->omega_variance[i] < INFINITY) & (out->omega_variance[i] > 0);
        int own = sigmas > OMT_SOUND_SIGMAS ? 0 : OMT_FLAG_WEAK;
        own = sigmas > LEAST_SIGMAS ? (in_range ? own : OMT_FLAG_OUT_OF_RANGE) : OMT_FLAG_NO_FRINGE;
        int earlier = out->flags[i];
        out->flags[i] = earlier | (earlier & OMT_FLAGS_NAN ? 0 : own);
    }
    for (int i = 0; i < count; i++) {
        int lost = out->flags[i] & OMT_FLAGS_NAN;
        out->omega[i] = lost ? 1 : out->omega[i];
        out->omega_variance[i] = lost ? 1 : out->omega_variance[i];
        out->drift[i] = lost ? 0 : out->drift[i];
        out->drift_variance[i] = lost ? 1 : out->drift_variance[i];
    }
}

OMT_WIDE void omt_response_compute(omt_response *response, const omt_measurement *measurement,
                                   const omt_tracer *tracer, int phase, const omt_spacing *spacing,
                                   size_t first, int count)
{
    ratios ratio;
    normalise(response, &ratio, measurement, phase == OMT_PHASE_LOCKED, first, count);
    if (measurement->crowd) {
        omt_crowd_variance crowd[OMT_BLOCK_CELLS];
        omt_crowding_compute(crowd, response, measurement, &tracer->curve, spacing, first, count);
        add_crowd(response, &ratio, crowd, phase == OMT_PHASE_LOCKED, count);
    }
    if (phase == OMT_PHASE_FLOW)
        invert_complex(response, &ratio, &tracer->memory, count);
    else
        invert_real(response, &tracer->curve, count);
    judge(response, tracer->memory.prompt_share, count);
}

void omt_response_unbias(const omt_response *response, const omt_curve *curve, int count, float *omega)
{
    const omt_response *r = response;
    float further[OMT_BLOCK_CELLS] = {0}, unused[OMT_BLOCK_CELLS], slope[OMT_BLOCK_CELLS],
          later[OMT_BLOCK_CELLS];
    for (int i = 0; i < count; i++)
        further[i] = r->omega[i] + CURVATURE_STEP * (1 + r->omega[i]);
    omt_curve_evaluate(curve, r->omega, count, unused, slope);
    omt_curve_evaluate(curve, further, count, unused, later);
    for (int i = 0; i < count; i++) {
        /* -R'' / 2R', in a form that is exact for one exponential. */
        float bend = (sqrtf(slope[i] / later[i]) - 1) / (further[i] - r->omega[i]);
        /* The reference's contrast is in the numerator of 1 / R, so its noise adds nothing. */
        float rise = bend * r->omega_variance[i] * (1 - r->reference_variance[i] / r->variance[i]);
        omega[i] = r->omega[i] - (isfinite(rise) ? rise : 0);
    }
}
