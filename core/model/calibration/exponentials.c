/* The unknowns are each term's amplitude and the logarithm of its lifetime, and then the baseline. */
#include "exponentials.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_multifit.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdbool.h>

enum { MOST_UNKNOWNS = 2 * OMT_MAX_EXPONENTIALS + 1, MOST_ITERATIONS = 80 };
/* A further term must lower chi-square by this many times its mean per bin. */
static const double WORTHY_GAIN = 12;
static const double MOST_UNDERSHOOT = 0.05;

typedef struct {
    const omt_bin *bins;
    int count;
    bool free_baseline;
    omt_exponentials sum;
} problem;

static double term_in_bin(const omt_bin *bin, double lifetime)
{
    return bin->time < 0 ? 0
                         : exp(-bin->time / lifetime) * (1 + bin->time_variance / (2 * lifetime * lifetime));
}

double omt_exponentials_expect(const omt_exponentials *sum, const omt_bin *bin)
{
    double value = sum->baseline;
    for (int j = 0; j < sum->terms; j++)
        value += sum->amplitude[j] * term_in_bin(bin, sum->lifetime[j]);
    return value;
}

double omt_exponentials_at(const omt_exponentials *sum, double time)
{
    return omt_exponentials_expect(sum, &(omt_bin){.time = time}) - sum->baseline;
}

double omt_exponentials_area(const omt_exponentials *sum, double from)
{
    double area = 0;
    for (int j = 0; j < sum->terms; j++)
        area += sum->amplitude[j] * sum->lifetime[j] * exp(-from / sum->lifetime[j]);
    return area;
}

void omt_exponentials_span(const omt_exponentials *sum, double *shortest, double *longest)
{
    gsl_stats_minmax(shortest, longest, sum->lifetime, 1, sum->terms);
}

static void unpack(problem *p, const gsl_vector *x)
{
    for (int j = 0; j < p->sum.terms; j++) {
        p->sum.amplitude[j] = gsl_vector_get(x, 2 * j);
        p->sum.lifetime[j] = exp(fmax(fmin(gsl_vector_get(x, 2 * j + 1), 60), -60));
    }
    if (p->free_baseline)
        p->sum.baseline = gsl_vector_get(x, x->size - 1);
}

static int residuals(const gsl_vector *x, void *user, gsl_vector *f)
{
    problem *p = user;
    unpack(p, x);
    for (int i = 0; i < p->count; i++)
        gsl_vector_set(f, i,
                       (omt_exponentials_expect(&p->sum, &p->bins[i]) - p->bins[i].value) / p->bins[i].sigma);
    return GSL_SUCCESS;
}

static int jacobian(const gsl_vector *x, void *user, gsl_matrix *slopes)
{
    problem *p = user;
    unpack(p, x);
    for (int i = 0; i < p->count; i++) {
        const omt_bin *bin = &p->bins[i];
        for (int j = 0; j < p->sum.terms; j++) {
            double lifetime = p->sum.lifetime[j], term = term_in_bin(bin, lifetime) / bin->sigma;
            double widening = bin->time_variance / (lifetime * lifetime + bin->time_variance / 2);
            gsl_matrix_set(slopes, i, 2 * j, term);
            gsl_matrix_set(slopes, i, 2 * j + 1,
                           p->sum.amplitude[j] * term * (bin->time / lifetime - widening));
        }
        if (p->free_baseline)
            gsl_matrix_set(slopes, i, x->size - 1, 1 / bin->sigma);
    }
    return GSL_SUCCESS;
}

/* The best amplitudes and baseline for the present lifetimes. */
static void start(const problem *p, double *unknowns)
{
    int terms = p->sum.terms, size = terms + p->free_baseline;
    double solved[MOST_UNKNOWNS], covariance[MOST_UNKNOWNS * MOST_UNKNOWNS], chi2;
    gsl_matrix *design = gsl_matrix_alloc(p->count, size);
    gsl_vector *target = gsl_vector_alloc(p->count);
    for (int i = 0; i < p->count; i++) {
        const omt_bin *bin = &p->bins[i];
        gsl_vector_set(target, i, (bin->value - (p->free_baseline ? 0 : p->sum.baseline)) / bin->sigma);
        for (int j = 0; j < size; j++)
            gsl_matrix_set(design, i, j, (j < terms ? term_in_bin(bin, p->sum.lifetime[j]) : 1) / bin->sigma);
    }
    gsl_vector_view solution = gsl_vector_view_array(solved, size);
    gsl_matrix_view errors = gsl_matrix_view_array(covariance, size, size);
    gsl_multifit_linear_workspace *work = gsl_multifit_linear_alloc(p->count, size);
    gsl_multifit_linear(design, target, &solution.vector, &errors.matrix, &chi2, work);
    for (int j = 0; j < size; j++) {
        unknowns[2 * j] = solved[j];
        if (j < terms)
            unknowns[2 * j + 1] = log(p->sum.lifetime[j]);
    }
    gsl_multifit_linear_free(work);
    gsl_vector_free(target);
    gsl_matrix_free(design);
}

/* The error is scaled to the misfit, since the bins' errors are only estimates. */
static void find_mean_lifetime(problem *p, const gsl_matrix *slopes)
{
    omt_exponentials *sum = &p->sum;
    double area = omt_exponentials_area(sum, 0), mean = 0, variance = 0;
    double gradient[MOST_UNKNOWNS] = {0}, covariance[MOST_UNKNOWNS * MOST_UNKNOWNS];
    for (int j = 0; j < sum->terms; j++)
        mean += sum->amplitude[j] * sum->lifetime[j] * sum->lifetime[j] / area;
    for (int j = 0; j < sum->terms; j++) {
        gradient[2 * j] = sum->lifetime[j] * (sum->lifetime[j] - mean) / area;
        gradient[2 * j + 1] = sum->amplitude[j] * sum->lifetime[j] * (2 * sum->lifetime[j] - mean) / area;
    }
    size_t size = slopes->size2;
    gsl_matrix_view errors = gsl_matrix_view_array(covariance, size, size);
    gsl_multifit_nlinear_covar(slopes, 1e-13, &errors.matrix);
    for (size_t k = 0; k < size * size; k++)
        variance += gradient[k / size] * covariance[k] * gradient[k % size];
    sum->mean_lifetime = mean;
    sum->mean_lifetime_sigma = sqrt(fmax(variance, 0) * sum->chi2 / (double)(p->count - size));
}

static void refine(problem *p)
{
    size_t size = 2 * p->sum.terms + p->free_baseline;
    double unknowns[MOST_UNKNOWNS];
    start(p, unknowns);
    gsl_vector_view x = gsl_vector_view_array(unknowns, size);
    gsl_multifit_nlinear_fdf function = {
        .f = residuals, .df = jacobian, .n = p->count, .p = size, .params = p};
    gsl_multifit_nlinear_parameters parameters = gsl_multifit_nlinear_default_parameters();
    gsl_multifit_nlinear_workspace *work =
        gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &parameters, p->count, size);
    gsl_multifit_nlinear_init(&x.vector, &function, work);
    int reason;
    gsl_multifit_nlinear_driver(MOST_ITERATIONS, 1e-7, 1e-9, 0, NULL, NULL, &reason, work);
    unpack(p, gsl_multifit_nlinear_position(work));
    p->sum.chi2 = pow(gsl_blas_dnrm2(gsl_multifit_nlinear_residual(work)), 2);
    find_mean_lifetime(p, gsl_multifit_nlinear_jac(work));
    gsl_multifit_nlinear_free(work);
}

static bool is_decay(const problem *p, double shortest)
{
    const omt_exponentials *sum = &p->sum;
    double fastest, slowest, top = 0, bottom = omt_exponentials_at(sum, 0);
    omt_exponentials_span(sum, &fastest, &slowest);
    for (int i = 0; i < p->count; i++) {
        double value = omt_exponentials_at(sum, p->bins[i].time);
        top = fmax(top, value);
        bottom = fmin(bottom, value);
    }
    return isfinite(sum->chi2) && fastest >= shortest && sum->mean_lifetime > 0 &&
           omt_exponentials_at(sum, 10 * slowest) > 0 && bottom >= -MOST_UNDERSHOOT * top;
}

/* Tries the new term beside each old one, on both sides. A sum that is no decay is kept only as a start. */
static omt_exponentials add_term(const problem *old, double guess, double shortest)
{
    omt_exponentials best = {.chi2 = INFINITY}, fallback = best;
    int terms = old->sum.terms;
    for (int k = 0; k < (terms ? 2 * terms : 1); k++) {
        problem p = *old;
        p.sum.lifetime[p.sum.terms++] = terms ? old->sum.lifetime[k / 2] * (k % 2 ? 3 : 0.2) : guess;
        refine(&p);
        omt_exponentials *kept = is_decay(&p, shortest) ? &best : &fallback;
        *kept = p.sum.chi2 < kept->chi2 ? p.sum : *kept;
    }
    fallback.chi2 = INFINITY;
    return best.terms ? best : fallback;
}

omt_exponentials omt_exponentials_fit(const omt_bin *bins, int count, double baseline, double guess,
                                      double shortest)
{
    problem p = {bins, count, isnan(baseline), {.baseline = baseline}};
    omt_exponentials best = {.chi2 = INFINITY};
    for (int terms = 1; terms <= OMT_MAX_EXPONENTIALS && 4 * terms <= count; terms++) {
        p.sum = add_term(&p, guess, shortest);
        if (p.sum.chi2 * (1 + WORTHY_GAIN / (count - 2 * terms - 1)) < best.chi2)
            best = p.sum;
        else if (!p.sum.terms || terms > best.terms + 1 || (best.terms && isfinite(p.sum.chi2)))
            break;
        if (best.chi2 < 1e-2 * count) /* far below the noise, or below the rounding if there is none */
            break;
    }
    return best;
}
