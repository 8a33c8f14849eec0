#include "experiment.h"

#include <gsl/gsl_linalg.h>
#include <gsl/gsl_sf_trig.h>
#include <math.h>

#include "crowd.h"

enum { RANGE_POINTS = 13, MOST_SETS = 1000000 };
static const double PERIOD_STEP = 1.005, WINDOW_REACH_SIGMAS = 3;

/* The tracers' noise, which depends neither on the period nor on the window. */
typedef struct {
    omt_crowd_table sample;
    double reference;
} crowd_noise;

static void tabulate_crowd(const omt_experiment *plan, crowd_noise *noise)
{
    double phases_rad[OMT_MAX_SET_SIZE];
    double complex weights[OMT_MAX_SET_SIZE];
    for (int k = 0; k < plan->phases; k++) {
        phases_rad[k] = 2 * M_PI * k / plan->phases;
        weights[k] = cexp(-I * phases_rad[k]) / plan->phases;
    }
    omt_sequence sequence = {plan->depth, 0, 0, plan->phases, phases_rad, weights, NULL};
    omt_memory still = omt_memory_exponential(1);
    *noise = (crowd_noise){.reference = omt_crowd_noise(&still, &sequence, 0).radial};
    sequence.exposure_s = plan->exposure_s;
    sequence.gap_s = plan->stride * (plan->settle_s + plan->exposure_s) - plan->exposure_s;
    if (!isnan(plan->density_per_um2))
        omt_crowd_tabulate(&noise->sample, &plan->tracer->memory, &sequence);
}

static double contrast_at(const omt_experiment *plan, double angle_deg)
{
    double per_um = 1 / plan->period_um, per_px = per_um * plan->pixel_size_um,
           angle = angle_deg * M_PI / 180;
    double nu = fmin(per_um / plan->cutoff_per_um, 1), spread = 2 * M_PI * per_um * plan->blur_um;
    double objective = M_2_PI * (acos(nu) - nu * sqrt(1 - nu * nu));
    double pixel = gsl_sf_sinc(per_px * cos(angle)) * gsl_sf_sinc(per_px * sin(angle));
    return plan->depth * objective * exp(-spread * spread / 2) * fabs(pixel);
}

double omt_experiment_contrast(const omt_experiment *plan)
{
    double least = 1;
    for (int j = 0; j < plan->directions; j++)
        least = fmin(least, contrast_at(plan, plan->angles_deg[j]));
    return least;
}

static double window_area_px(const omt_experiment *plan)
{
    double side = pow(erf(WINDOW_REACH_SIGMAS / M_SQRT2), 2) / erf(WINDOW_REACH_SIGMAS);
    return 4 * M_PI * pow(side * plan->window_px, 2);
}

/* The variance of a contrast that the camera adds, times the window's area. */
static double camera_variance(const omt_experiment *plan, double contrast, double electrons, int sets)
{
    double square = contrast * contrast;
    return ((2 - square) * plan->excess_noise * electrons + (2 + square) * plan->floor_variance_e2) /
           (electrons * electrons * plan->phases * sets);
}

/* The parts of the variance of R in one direction. */
typedef struct {
    double camera, reference, crowd;
} variances;

static variances variances_at(const omt_experiment *plan, const crowd_noise *noise, const omt_forecast *f,
                              double contrast)
{
    double area_px = window_area_px(plan), area_um2 = area_px * pow(plan->pixel_size_um, 2);
    double scale = 1 / (contrast * contrast * area_px), square = f->response * f->response;
    variances v = {
        scale * camera_variance(plan, f->response * contrast, plan->electrons, plan->sets),
        scale * square * camera_variance(plan, contrast, plan->reference_electrons, plan->reference_sets), 0};
    if (!isnan(plan->reference_density_per_um2))
        v.reference += square * noise->reference / (plan->reference_density_per_um2 * area_um2);
    if (!isnan(plan->density_per_um2))
        v.crowd = omt_crowd_look_up(&noise->sample, f->omega).radial /
                  (plan->density_per_um2 * area_um2 * plan->sets);
    return v;
}

/* Eq. 21 in the unknowns MD, (Dxx - Dyy) / 2 and Dxy, all over MD. */
static void bound_tensor(omt_forecast *f, double fisher[9])
{
    gsl_matrix_view matrix = gsl_matrix_view_array(fisher, 3, 3);
    gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_linalg_cholesky_invert(&matrix.matrix);
    f->precision = sqrt(fisher[0]);
    f->anisotropy_sigma = sqrt((fisher[4] + fisher[8]) / 2);
}

static omt_forecast forecast(const omt_experiment *plan, const crowd_noise *noise, double diffusion)
{
    const omt_curve *curve = &plan->tracer->curve;
    float omega = diffusion * pow(2 * M_PI / plan->period_um, 2) * curve->tau_s, response, slope;
    omt_curve_evaluate(curve, &omega, 1, &response, &slope);
    omt_forecast f = {omega, NAN, INFINITY, NAN, 0, NAN, NAN};
    if (1 / (1 + omega) < curve->y_low || 1 / (1 + omega) > curve->y_high)
        return f;
    f.response = response;
    if (!(omega * slope < -1e-12) || omt_experiment_contrast(plan) < OMT_LEAST_CONTRAST)
        return f;

    f = (omt_forecast){omega, response, .anisotropy_sigma = NAN, .fringe_sigmas = INFINITY};
    double fisher[9] = {0};
    for (int j = 0; j < plan->directions; j++) {
        variances v = variances_at(plan, noise, &f, contrast_at(plan, plan->angles_deg[j]));
        double total = v.camera + v.reference + v.crowd, twice = plan->angles_deg[j] * M_PI / 90;
        double gradient[3] = {1, cos(twice), sin(twice)};
        for (int k = 0; k < 9; k++)
            fisher[k] += gradient[k / 3] * gradient[k % 3] * pow(omega * slope, 2) / total;
        f.fringe_sigmas = fmin(f.fringe_sigmas, (response - plan->tracer->memory.prompt_share) / sqrt(total));
        f.reference_share += v.reference / total / plan->directions;
        f.crowd_share += v.crowd / total / plan->directions;
    }
    f.precision = 1 / sqrt(fisher[0]);
    if (plan->tensor && isfinite(f.precision))
        bound_tensor(&f, fisher);
    return f;
}

void omt_experiment_forecast(const omt_experiment *plan, const double *diffusion_um2_per_s, int count,
                             omt_forecast *forecasts)
{
    crowd_noise noise;
    tabulate_crowd(plan, &noise);
    for (int i = 0; i < count; i++)
        forecasts[i] = forecast(plan, &noise, diffusion_um2_per_s[i]);
}

static omt_forecast worst_of(const omt_experiment *plan, const crowd_noise *noise)
{
    omt_forecast worst = {NAN, NAN, 0, NAN, INFINITY, NAN, NAN};
    double ratio = plan->high_um2_per_s / plan->low_um2_per_s;
    for (int i = 0; i < RANGE_POINTS; i++) {
        omt_forecast f = forecast(plan, noise, plan->low_um2_per_s * pow(ratio, i / (RANGE_POINTS - 1.0)));
        worst.precision = fmax(worst.precision, f.precision);
        worst.fringe_sigmas = fmin(worst.fringe_sigmas, f.fringe_sigmas);
    }
    return worst;
}

omt_forecast omt_experiment_worst(const omt_experiment *plan)
{
    crowd_noise noise;
    tabulate_crowd(plan, &noise);
    return worst_of(plan, &noise);
}

double omt_experiment_sensitive_period(const omt_tracer *tracer, double diffusion_um2_per_s)
{
    return 2 * M_PI * sqrt(diffusion_um2_per_s * tracer->curve.tau_s / omt_curve_best_omega(&tracer->curve));
}

/* A scan, since a kernel of several lifetimes can have several optima. */
double omt_experiment_best_period(const omt_experiment *plan)
{
    crowd_noise noise;
    tabulate_crowd(plan, &noise);
    double shortest = OMT_SHORTEST_PERIOD_PX * plan->pixel_size_um, best = NAN, least = INFINITY;
    double optics = fmax(2 * M_PI * plan->blur_um, 1 / plan->cutoff_per_um);
    double longest = 30 * fmax(omt_experiment_sensitive_period(plan->tracer, plan->high_um2_per_s),
                               fmax(optics, shortest));
    omt_experiment trial = *plan;
    for (int i = 0; (trial.period_um = shortest * pow(PERIOD_STEP, i)) < longest; i++) {
        double precision = worst_of(&trial, &noise).precision;
        if (precision < least) {
            least = precision;
            best = trial.period_um;
        }
    }
    return best;
}

static bool reaches(const omt_experiment *plan, omt_lever lever, double value, double precision)
{
    omt_experiment trial = *plan;
    if (lever == OMT_VARY_WINDOW)
        trial.window_px = value;
    if (lever == OMT_VARY_SETS || lever == OMT_VARY_ALL_SETS)
        trial.sets = (int)value;
    if (lever == OMT_VARY_ALL_SETS)
        trial.reference_sets = (int)value;
    if (lever == OMT_VARY_LIGHT) {
        trial.electrons *= value;
        trial.exposure_s *= value;
    }
    omt_forecast worst = omt_experiment_worst(&trial);
    return worst.precision <= precision && worst.fringe_sigmas >= OMT_SOUND_SIGMAS;
}

double omt_experiment_solve(const omt_experiment *plan, omt_lever lever, double precision)
{
    double low = 1, high = MOST_SETS;
    if (lever == OMT_VARY_WINDOW) {
        /* The errors hold down to a window of a period with one or two phases, and half that for tracers. */
        double periods = plan->phases < 3 ? 1 : isnan(plan->density_per_um2) ? 0 : 0.5;
        low = fmax(1, periods * plan->period_um / plan->pixel_size_um);
        high = OMT_MAX_WINDOW_PX;
    } else if (lever == OMT_VARY_LIGHT) {
        high = fmin(plan->full_electrons / (plan->electrons * (1 + omt_experiment_contrast(plan))), 1e6);
        low = fmin(1e-6, high);
    }
    if (low > high || !reaches(plan, lever, high, precision))
        return NAN;
    if (reaches(plan, lever, low, precision))
        return low;
    while (high > low * (1 + 1e-7)) {
        double middle = sqrt(low * high);
        if (reaches(plan, lever, middle, precision))
            high = middle;
        else
            low = middle;
    }
    return lever == OMT_VARY_SETS || lever == OMT_VARY_ALL_SETS ? floor(high) : high;
}
