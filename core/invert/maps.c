/* The tensor is fitted as (MD, (Dxx - Dyy) / 2, Dxy). A scalar is then the same fit with one unknown. */
#include "maps.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/flags.h"
#include "base/polar.h"
#include "base/wide.h"
#include "linear.h"

static const float ANISOTROPY_SIGMAS = 3;

enum { MD, DXX, DXY, DYY, ANISOTROPY, THETA, MAJOR, MINOR, VX, VY, INTENSITY, QUANTITIES };

static const struct {
    const char *name, *unit;
} NAMES[QUANTITIES] = {{"D", OMT_UNIT_DIFFUSION},
                       {"Dxx", OMT_UNIT_DIFFUSION},
                       {"Dxy", OMT_UNIT_DIFFUSION},
                       {"Dyy", OMT_UNIT_DIFFUSION},
                       {"A", ""},
                       {"theta", "deg"},
                       {"D_major", OMT_UNIT_DIFFUSION},
                       {"D_minor", OMT_UNIT_DIFFUSION},
                       {"vx", "um/s"},
                       {"vy", "um/s"},
                       {"intensity", "e-"}};

typedef struct {
    float *value, *sigma; /* NULL if the result lacks this quantity */
} map_pair;

typedef struct {
    const omt_measurement *measurements;
    int count, unknowns;
    omt_periods periods;
    omt_spacing spacing;
    const omt_tracer *tracer;
    bool weighted, flow;
    map_pair maps[QUANTITIES], response_maps[OMT_MAX_WAVEVECTORS], apparent_maps[OMT_MAX_WAVEVECTORS];
    float *flag_map, *chi2_map;
    omt_observation omegas[OMT_MAX_WAVEVECTORS], drifts[OMT_MAX_WAVEVECTORS];
    double reference_shares, crowd_shares, valid_cells;

    /* The run of cells in hand. */
    size_t first;
    int cells, flags[OMT_BLOCK_CELLS];
    omt_solution diffusion, velocity;
    float unbiased[OMT_MAX_WAVEVECTORS][OMT_BLOCK_CELLS];
    omt_response responses[];
} estimator;

static bool add_pair(omt_result *result, map_pair *pair, const char *name, const char *unit)
{
    pair->value = omt_result_add(result, unit, "%s", name);
    pair->sigma = omt_result_add(result, unit, "%s_sigma", name);
    return pair->value && pair->sigma;
}

static bool add_maps(estimator *e, omt_result *result, bool with_chi2)
{
    bool made = true;
    for (int which = 0; which < QUANTITIES; which++) {
        bool wanted =
            which == VX || which == VY ? e->flow : which == MD || which == INTENSITY || e->unknowns == 3;
        if (wanted)
            made &= add_pair(result, &e->maps[which], NAMES[which].name, NAMES[which].unit);
    }
    made &= (e->flag_map = omt_result_add(result, "", "flags")) != NULL;
    if (with_chi2)
        made &= (e->chi2_map = omt_result_add(result, "", "chi2")) != NULL;
    for (int j = 0; j < e->count; j++) {
        char name[16];
        snprintf(name, sizeof name, "R_%d", j);
        made &= add_pair(result, &e->response_maps[j], name, "");
    }
    for (int p = 0; e->periods.count > 1 && p < e->periods.count; p++) {
        char name[24];
        snprintf(name, sizeof name, "D_apparent_%d", p);
        made &= add_pair(result, &e->apparent_maps[p], name, OMT_UNIT_DIFFUSION);
    }
    return made;
}

static void describe_observations(estimator *e)
{
    double tau = e->tracer->curve.tau_s, tensor = e->unknowns == 3;
    for (int j = 0; j < e->count; j++) {
        double x = e->measurements[j].q_rad_per_um[0], y = e->measurements[j].q_rad_per_um[1];
        omt_response *r = &e->responses[j];
        e->omegas[j] = (omt_observation){
            {tau * (x * x + y * y), tensor * tau * (x * x - y * y), tensor * tau * 2 * x * y},
            r->omega,
            r->omega_variance};
        e->drifts[j] = (omt_observation){{tau * x, tau * y, 0}, r->drift, r->drift_variance};
    }
}

/* A weight from the measured Omega would favour the measurements that came out low. So each one is linearised
 * again about the fitted Omega, which is a Gauss-Newton step on R itself. */
static void linearise_about_fit(estimator *e, int j)
{
    omt_response *r = &e->responses[j];
    const double *c = e->omegas[j].coefficients;
    float fitted[OMT_BLOCK_CELLS], response[OMT_BLOCK_CELLS], slope[OMT_BLOCK_CELLS];
    const int cells = e->cells;
    for (int i = 0; i < cells; i++) {
        float omega = (float)c[0] * e->diffusion.value[0][i] + (float)c[1] * e->diffusion.value[1][i] +
                      (float)c[2] * e->diffusion.value[2][i];
        /* Where the model misses by far, the step would be wild, and the measurement stays as it is. */
        fitted[i] = fabsf(omega - r->omega[i]) < 0.5F * (1 + r->omega[i]) ? omega : r->omega[i];
    }
    omt_curve_evaluate(&e->tracer->curve, fitted, e->cells, response, slope);
#pragma omp simd
    for (int i = 0; i < cells; i++) {
        int usable = !(e->flags[i] & OMT_FLAGS_NAN) & (slope[i] < 0);
        float per_slope = 1 / slope[i], omega = fitted[i] + (r->response[i] - response[i]) * per_slope,
              variance = r->variance[i] * per_slope * per_slope, before = r->omega[i],
              variance_before = r->omega_variance[i];
        r->omega[i] = usable ? omega : before;
        r->omega_variance[i] = usable ? variance : variance_before;
    }
}

static void solve(estimator *e)
{
    omt_linear_solve(&e->diffusion, e->omegas, e->count, e->unknowns, e->weighted, e->cells);
    if (e->flow) {
        omt_linear_solve(&e->velocity, e->drifts, e->count, 2, e->weighted, e->cells);
    } else if (e->weighted && e->count > e->unknowns) {
        for (int j = 0; j < e->count; j++)
            linearise_about_fit(e, j);
        omt_linear_solve(&e->diffusion, e->omegas, e->count, e->unknowns, true, e->cells);
    }
}

static void store(const estimator *e, map_pair pair, const float *value, const float *variance,
                  const int *flags, int lost)
{
    float *values = pair.value + e->first, *sigmas = pair.sigma + e->first;
    const int cells = e->cells;
    omt_block_prefetch(values + cells), omt_block_prefetch(sigmas + cells);
#pragma omp simd
    for (int i = 0; i < cells; i++) {
        float v = value[i], sigma = sqrtf(variance[i]);
        values[i] = flags[i] & lost ? NAN : v;
        sigmas[i] = flags[i] & lost ? NAN : sigma;
    }
}

/* The variance of a quantity whose gradient in the three unknowns is (a, b, c). */
static inline float propagate(const omt_solution *s, int i, float a, float b, float c)
{
    return a * a * s->covariance[0][0][i] + b * b * s->covariance[1][1][i] + c * c * s->covariance[2][2][i] +
           2 * (a * b * s->covariance[0][1][i] + a * c * s->covariance[0][2][i] +
                b * c * s->covariance[1][2][i]);
}

static void store_tensor(estimator *e)
{
    const omt_solution *s = &e->diffusion;
    float value[MINOR + 1][OMT_BLOCK_CELLS], variance[MINOR + 1][OMT_BLOCK_CELLS];
    const float degrees = 90 / M_PI; /* of theta, per radian of the doubled angle */
    for (int i = 0, cells = e->cells; i < cells; i++) {
        float md = s->value[0][i], half = s->value[1][i], shear = s->value[2][i];
        float radius = sqrtf(half * half + shear * shear), per_radius = 1 / (radius + 1e-30F);
        float cos = radius > 0 ? half * per_radius : 1, sin = shear * per_radius;
        value[DXX][i] = md + half, variance[DXX][i] = propagate(s, i, 1, 1, 0);
        value[DYY][i] = md - half, variance[DYY][i] = propagate(s, i, 1, -1, 0);
        value[DXY][i] = shear, variance[DXY][i] = s->covariance[2][2][i];
        value[MAJOR][i] = md + radius, variance[MAJOR][i] = propagate(s, i, 1, cos, sin);
        value[MINOR][i] = md - radius, variance[MINOR][i] = propagate(s, i, 1, -cos, -sin);
        value[ANISOTROPY][i] = radius / md;
        variance[ANISOTROPY][i] = propagate(s, i, -radius / md, cos, sin) / (md * md);
        variance[THETA][i] = propagate(s, i, 0, -sin, cos) * degrees * per_radius * degrees * per_radius;
        int isotropic =
            !(radius * radius > ANISOTROPY_SIGMAS * ANISOTROPY_SIGMAS * propagate(s, i, 0, cos, sin));
        int doubts = (isotropic ? OMT_FLAG_ISOTROPIC : 0) | (md < radius ? OMT_FLAG_NEGATIVE : 0);
        e->flags[i] |= e->flags[i] & OMT_FLAGS_NAN ? 0 : doubts;
    }
    for (int i = 0, cells = e->cells; i < cells; i++) {
        float theta = 90 + degrees * omt_angle_of(-s->value[1][i], -s->value[2][i]);
        value[THETA][i] = theta >= 0 && theta < 180 ? theta : 0;
    }
    for (int which = DXX; which <= MINOR; which++)
        store(e, e->maps[which], value[which], variance[which], e->flags, OMT_FLAGS_NAN);
}

static void store_intensity(const estimator *e)
{
    float level[OMT_BLOCK_CELLS] = {0}, variance[OMT_BLOCK_CELLS] = {0}, share = 1.0F / (float)e->count;
    int any[OMT_BLOCK_CELLS] = {0}, cells = e->cells;
    for (int j = 0; j < e->count; j++) {
        const omt_contrast *sample = e->measurements[j].sample;
        const float *levels = sample->level + e->first, *variances = sample->level_variance + e->first;
        const uint16_t *flags = sample->flags + e->first;
        omt_block_prefetch(levels + cells), omt_block_prefetch(variances + cells);
        for (int i = 0; i < cells; i++) {
            any[i] |= flags[i];
            level[i] += share * levels[i];
            variance[i] += share * share * variances[i];
        }
    }
    store(e, e->maps[INTENSITY], level, variance, any,
          OMT_FLAG_SMALL_WINDOW | OMT_FLAG_BAD_PIXELS | OMT_FLAG_MASKED);
}

static void store_response(estimator *e, int j)
{
    const omt_response *r = &e->responses[j];
    const int cells = e->cells;
    float reference = 0, crowd = 0;
#pragma omp simd reduction(+ : reference, crowd)
    for (int i = 0; i < cells; i++) {
        float per_variance = 1 / r->variance[i], of_reference = r->reference_variance[i] * per_variance,
              of_crowd = r->crowd_variance[i] * per_variance;
        int invalid = e->flags[i] & OMT_FLAGS_INVALID;
        reference += invalid ? 0 : of_reference;
        crowd += invalid ? 0 : of_crowd;
    }
    e->reference_shares += (double)reference / e->count;
    e->crowd_shares += (double)crowd / e->count;
    /* R is still known where it is too faint, or too far out, to give a D. */
    store(e, e->response_maps[j], r->response, r->variance, r->flags,
          OMT_FLAGS_NAN & ~(OMT_FLAG_NO_FRINGE | OMT_FLAG_OUT_OF_RANGE));
}

/* Unweighted, so that every period averages its directions alike, whatever its Omega. Unbiased, since
 * the bias differs between periods, and would show in the mean of an area as a departure from Brownian
 * motion. */
static void store_apparent(estimator *e, int period)
{
    omt_observation own[OMT_MAX_WAVEVECTORS];
    int count = 0, unknowns = e->periods.directions[period] >= 3 ? 3 : 1;
    for (int j = 0; j < e->count; j++)
        if (e->periods.of_wavevector[j] == period) {
            own[count] = e->omegas[j];
            if (!e->flow) {
                omt_response_unbias(&e->responses[j], &e->tracer->curve, e->cells, e->unbiased[j]);
                own[count].value = e->unbiased[j];
            }
            for (int a = unknowns; a < 3; a++)
                own[count].coefficients[a] = 0;
            count++;
        }
    omt_solution solution;
    omt_linear_solve(&solution, own, count, unknowns, false, e->cells);
    store(e, e->apparent_maps[period], solution.value[0], solution.covariance[0][0], e->flags, OMT_FLAGS_NAN);
}

static void store_flags(estimator *e)
{
    float *map = e->flag_map + e->first;
    int valid = 0;
    omt_block_prefetch(map + e->cells);
    for (int i = 0, cells = e->cells; i < cells; i++) {
        int flags = e->flags[i], negative = !(flags & OMT_FLAGS_NAN) & (e->diffusion.value[0][i] < 0);
        map[i] = (float)(flags | (negative ? OMT_FLAG_NEGATIVE : 0));
        valid += !(flags & OMT_FLAGS_INVALID);
    }
    e->valid_cells += valid;
}

static void store_chi2(estimator *e)
{
    float chi2[OMT_BLOCK_CELLS] = {0}, *map = e->chi2_map + e->first;
    omt_block_prefetch(map + e->cells);
    omt_linear_add_chi2(chi2, &e->diffusion, e->omegas, e->count, e->cells);
    if (e->flow)
        omt_linear_add_chi2(chi2, &e->velocity, e->drifts, e->count, e->cells);
    for (int i = 0, cells = e->cells; i < cells; i++)
        map[i] = e->flags[i] & OMT_FLAGS_NAN ? NAN : chi2[i];
}

OMT_WIDE static void estimate_run(estimator *e, int phase)
{
    memset(e->flags, 0, sizeof e->flags);
    for (int j = 0; j < e->count; j++) {
        omt_response_compute(&e->responses[j], &e->measurements[j], e->tracer, phase, &e->spacing, e->first,
                             e->cells);
        for (int i = 0, cells = e->cells; i < cells; i++)
            e->flags[i] |= e->responses[j].flags[i];
    }
    for (int j = 0; j < e->count; j++)
        store_response(e, j);
    store_intensity(e);
    for (int p = 0; e->periods.count > 1 && p < e->periods.count; p++)
        store_apparent(e, p);
    solve(e);
    store(e, e->maps[MD], e->diffusion.value[0], e->diffusion.covariance[0][0], e->flags, OMT_FLAGS_NAN);
    if (e->unknowns == 3)
        store_tensor(e);
    for (int axis = 0; e->flow && axis < 2; axis++)
        store(e, e->maps[VX + axis], e->velocity.value[axis], e->velocity.covariance[axis][axis], e->flags,
              OMT_FLAGS_NAN);
    store_flags(e);
    if (e->chi2_map)
        store_chi2(e);
}

int omt_maps_estimate(omt_result *result, omt_fit_report *report, const omt_measurement *measurements,
                      int count, const omt_tracer *tracer, const omt_analysis_settings *analysis,
                      omt_error *error)
{
    omt_periods periods = omt_periods_group(measurements, count);
    int directions = periods.all_directions;
    bool flow = analysis->phase == OMT_PHASE_FLOW;
    if (flow && directions < 2)
        return OMT_FAIL(error, OMT_EINVAL,
                        "analysis.phase = flow needs stripes in two directions, and this set has one; add a "
                        "direction, or use analysis.phase = free");
    estimator *e = calloc(1, sizeof *e + count * sizeof *e->responses);
    if (!e)
        return OMT_FAIL_MEMORY(error);
    e->measurements = measurements;
    e->count = count;
    e->periods = periods;
    e->spacing = (omt_spacing){result->grid.rows, result->grid.columns,
                               omt_json_get_number(result->report, "window_px") / result->grid.step_px};
    e->unknowns = directions >= 3 ? 3 : 1;
    e->tracer = tracer;
    e->weighted = analysis->fit == OMT_FIT_WEIGHTED;
    e->flow = flow;
    describe_observations(e);

    int freedom = count - e->unknowns + (flow ? count - 2 : 0);
    bool made = add_maps(e, result, freedom > 0);
    size_t cells = omt_grid_cells(&result->grid);
    for (e->first = 0; made && e->first < cells; e->first += OMT_BLOCK_CELLS) {
        e->cells = cells - e->first < OMT_BLOCK_CELLS ? (int)(cells - e->first) : OMT_BLOCK_CELLS;
        estimate_run(e, analysis->phase);
    }
    *report = (omt_fit_report){periods,
                               count,
                               e->unknowns == 3,
                               freedom,
                               e->reference_shares / e->valid_cells,
                               e->crowd_shares / e->valid_cells};
    free(e);
    return made ? 0 : OMT_FAIL_MEMORY(error);
}
