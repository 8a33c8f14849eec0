/* Each model has two parameters: log D, and a departure that is 0 for Brownian motion and positive on the
 * side that is physical. Brownian motion is thus nested in each, and the likelihood ratio tests it. */
#include "transport.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

#include "base/error.h"

enum { MOST_NODES = 192, MOST_ITERATIONS = 60 };
static const double NODE_SPACING = 0.4;
/* One model is named only if every other fits worse by this much in chi2. */
static const double DECISIVE_CHI2 = 9;
/* Of the false alarms, this share is spent on the goodness of fit, and the rest on the three tests. */
static const double MISFIT_SHARE = 0.1;

struct omt_transport {
    omt_memory memory;
    int periods, nodes;
    double time[MOST_NODES], weight[MOST_NODES]; /* the kernel as a sum over times, in units of tau */
    gsl_multifit_nlinear_workspace *work;
    gsl_matrix *covariance;

    /* The fit in progress, with an entry for each period. */
    omt_model model;
    double q2_tau[OMT_MAX_WAVEVECTORS], response[OMT_MAX_WAVEVECTORS], sigma[OMT_MAX_WAVEVECTORS];
};

const char *omt_verdict_name(omt_verdict verdict)
{
    static const char *const NAMES[] = {"brownian", "immobile", "anomalous", "confined", "undecided", "none"};
    return NAMES[verdict];
}

/* The trapezoid rule in log t, which converges exponentially for these integrands. */
static void place_nodes(omt_transport *t)
{
    double slowest = omt_memory_slowest_rate(&t->memory);
    for (t->nodes = 0; t->nodes < MOST_NODES; t->nodes++) {
        double time_s = 25 / slowest * exp(-NODE_SPACING * t->nodes);
        if (time_s < 1e-6 * t->memory.tau_s)
            break;
        t->time[t->nodes] = time_s / t->memory.tau_s;
        t->weight[t->nodes] = NODE_SPACING * time_s * omt_memory_kernel(&t->memory, time_s);
    }
}

int omt_transport_create(omt_transport **out, const omt_memory *memory, int periods)
{
    omt_transport *t = *out = calloc(1, sizeof *t);
    if (!t)
        return OMT_ENOMEM;
    t->memory = *memory;
    t->periods = periods;
    place_nodes(t);
    gsl_multifit_nlinear_parameters parameters = gsl_multifit_nlinear_default_parameters();
    t->work = gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &parameters, periods + 1, 2);
    t->covariance = gsl_matrix_alloc(2, 2);
    return 0;
}

void omt_transport_destroy(omt_transport **transport)
{
    if (!*transport)
        return;
    gsl_multifit_nlinear_free((*transport)->work);
    gsl_matrix_free((*transport)->covariance);
    free(*transport);
    *transport = NULL;
}

/* Half the mean square displacement along q after a time u tau, over D tau. */
static double spread_after(omt_model model, double departure, double u)
{
    if (model == OMT_ANOMALOUS)
        return pow(u, fmin(exp(-departure), 3));
    double rate = expm1(departure); /* D tau / L^2 */
    return model == OMT_IMMOBILE || fabs(rate) < 1e-12 ? u : fmin(-expm1(-rate * u) / rate, 1e30);
}

/* GSL's differences take steps in proportion to a parameter, so both are kept away from 0 by an offset.
 * The last residual is a very loose prior, which keeps a fit to meaningless data finite. */
static const double OFFSET = 40, LOOSE = 30;

static int residuals(const gsl_vector *parameters, void *state, gsl_vector *out)
{
    const omt_transport *t = state;
    double diffusion = exp(fmin(gsl_vector_get(parameters, 0) - OFFSET, 60));
    double departure = fmin(fmax(gsl_vector_get(parameters, 1) - OFFSET, -LOOSE), LOOSE), spread[MOST_NODES];
    for (int i = 0; i < t->nodes; i++)
        spread[i] = diffusion * spread_after(t->model, departure, t->time[i]);
    for (int p = 0; p < t->periods; p++) {
        double lost = 0;
        for (int i = 0; i < t->nodes; i++)
            lost -= t->weight[i] * expm1(-t->q2_tau[p] * spread[i]);
        lost *= t->model == OMT_IMMOBILE ? 1 - departure : 1;
        gsl_vector_set(out, p, (1 - lost - t->response[p]) / t->sigma[p]);
    }
    gsl_vector_set(out, t->periods, (gsl_vector_get(parameters, 1) - OFFSET) / LOOSE);
    return 0;
}

static double propagate(const gsl_matrix *c, double a, double b)
{
    return sqrt(a * a * gsl_matrix_get(c, 0, 0) + 2 * a * b * gsl_matrix_get(c, 0, 1) +
                b * b * gsl_matrix_get(c, 1, 1));
}

/* From log D and the departure to the quantities that users know. */
static omt_model_fit interpret(const omt_transport *t, double diffusion, double departure, double chi2)
{
    const gsl_matrix *c = t->covariance;
    omt_model_fit fit = {diffusion, propagate(c, diffusion, 0), departure, propagate(c, 0, 1), chi2};
    if (t->model == OMT_ANOMALOUS) {
        fit.shape = exp(-departure);
        fit.shape_sigma *= fit.shape;
    } else if (t->model == OMT_CONFINED) {
        fit.shape = departure > 0 ? sqrt(diffusion * t->memory.tau_s / expm1(departure)) : NAN;
        fit.shape_sigma = fit.shape / 2 * propagate(c, 1, 1 / expm1(-departure));
    }
    return fit;
}

static omt_model_fit fit_model(omt_transport *t, omt_model model, double start, bool *physical)
{
    t->model = model;
    gsl_multifit_nlinear_fdf problem = {.f = residuals, .n = t->periods + 1, .p = 2, .params = t};
    double first[2] = {OFFSET + log(start), OFFSET}, chi2;
    gsl_vector_view guess = gsl_vector_view_array(first, 2);
    int reason;
    gsl_multifit_nlinear_init(&guess.vector, &problem, t->work);
    gsl_multifit_nlinear_driver(MOST_ITERATIONS, 1e-7, 1e-9, 0, NULL, NULL, &reason, t->work);
    gsl_multifit_nlinear_covar(gsl_multifit_nlinear_jac(t->work), 0, t->covariance);
    gsl_vector_const_view left =
        gsl_vector_const_subvector(gsl_multifit_nlinear_residual(t->work), 0, t->periods);
    gsl_blas_ddot(&left.vector, &left.vector, &chi2);
    const gsl_vector *found = gsl_multifit_nlinear_position(t->work);
    double departure = gsl_vector_get(found, 1) - OFFSET;
    *physical = model == OMT_ANOMALOUS || departure > 0;
    return interpret(t, exp(gsl_vector_get(found, 0) - OFFSET), departure, chi2);
}

/* Gauss-Newton on R, as for the other models, so that the chi2 values can be compared. */
static omt_model_fit fit_brownian(const omt_transport *t, double start)
{
    omt_model_fit fit = {.diffusion = start, .shape = NAN, .shape_sigma = NAN};
    for (int i = 0; i < 20; i++) {
        double information = 0, pull = 0;
        fit.chi2 = 0;
        for (int p = 0; p < t->periods; p++) {
            double per_d = t->q2_tau[p] / t->memory.tau_s, rate = fit.diffusion * per_d;
            double slope = creal(omt_memory_slope(&t->memory, rate)) * per_d / t->sigma[p];
            double left = (t->response[p] - creal(omt_memory_transfer(&t->memory, rate))) / t->sigma[p];
            information += slope * slope;
            pull += slope * left;
            fit.chi2 += left * left;
        }
        fit.diffusion_sigma = 1 / sqrt(information);
        if (fabs(pull) * fit.diffusion_sigma < 1e-3)
            break;
        fit.diffusion += fmax(pull / information, -fabs(fit.diffusion) / 2 - fit.diffusion_sigma);
    }
    return fit;
}

static bool misfits(double chi2, int freedom)
{
    return freedom > 0 && gsl_cdf_chisq_Q(chi2, freedom) < MISFIT_SHARE * OMT_FALSE_ALARM_LEVEL;
}

/* `chi2` is each model's best on its physical side. */
static omt_verdict judge(double brownian, const double *chi2, int periods)
{
    int best = 0, close = 0;
    for (int m = 1; m < OMT_MODELS; m++)
        best = chi2[m] < chi2[best] ? m : best;
    bool improved =
        gsl_cdf_chisq_Q(brownian - chi2[best], 1) < (1 - MISFIT_SHARE) * OMT_FALSE_ALARM_LEVEL / OMT_MODELS;
    if (!improved && !misfits(brownian, periods - 1))
        return OMT_VERDICT_BROWNIAN;
    if (misfits(chi2[best], periods - 2))
        return OMT_VERDICT_NONE;
    for (int m = 0; m < OMT_MODELS; m++)
        close += chi2[m] < chi2[best] + DECISIVE_CHI2;
    return close > 1 ? OMT_VERDICT_UNDECIDED : (omt_verdict)(OMT_VERDICT_IMMOBILE + best);
}

/* The rate D q^2 that the measured response gives: noise in R raises it by -H'' / 2H' times its variance. */
static double rate_as_measured(const omt_memory *memory, omt_apparent apparent)
{
    double rate = apparent.diffusion * apparent.q2_per_um2, sigma = apparent.sigma * apparent.q2_per_um2;
    double step = 0.05 * (fabs(rate) + 1 / memory->tau_s);
    double bend =
        (sqrt(creal(omt_memory_slope(memory, rate) / omt_memory_slope(memory, rate + step))) - 1) / step;
    return isfinite(bend) ? rate + bend * sigma * sigma / (1 + fabs(bend * sigma * bend * sigma)) : rate;
}

omt_transport_fit omt_transport_fit_all(omt_transport *transport, const omt_apparent *apparent)
{
    omt_transport *t = transport;
    double weights = 0, mean = 0;
    for (int p = 0; p < t->periods; p++) {
        double rate = rate_as_measured(&t->memory, apparent[p]);
        t->q2_tau[p] = apparent[p].q2_per_um2 * t->memory.tau_s;
        t->response[p] = creal(omt_memory_transfer(&t->memory, rate));
        t->sigma[p] =
            fabs(creal(omt_memory_slope(&t->memory, rate))) * apparent[p].q2_per_um2 * apparent[p].sigma;
        weights += pow(apparent[p].sigma, -2);
        mean += apparent[p].diffusion * pow(apparent[p].sigma, -2);
    }
    omt_transport_fit fit = {.brownian = fit_brownian(t, mean / weights)};
    double chi2[OMT_MODELS];
    for (int m = 0; m < OMT_MODELS; m++) {
        bool physical;
        fit.models[m] =
            fit_model(t, m, fmax(fit.brownian.diffusion, fit.brownian.diffusion_sigma), &physical);
        chi2[m] = physical ? fmin(fit.models[m].chi2, fit.brownian.chi2) : fit.brownian.chi2;
    }
    fit.verdict = judge(fit.brownian.chi2, chi2, t->periods);
    return fit;
}
