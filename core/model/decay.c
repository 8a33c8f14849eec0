/* Turns a decay of any shape into a sum of exponentials, by fitting its Laplace transform. The fit is made on
 * the real axis, where diffusion probes it, and off it, where drift does. */
#include <gsl/gsl_multifit.h>
#include <math.h>
#include <stdlib.h>

#include "tracer.h"

enum { RATES = 160, STRETCHED_POINTS = 4000 };
static const double WORST_MISFIT = 3e-4;
/* Of the decay's area, what may lie past its last point. */
static const double MOST_CUT_OFF = 0.002;
static const double OFF_AXIS_RAD = 1;

/* The exact transform of the straight segments. */
static double complex transform(const omt_points *decay, double complex s)
{
    double complex sum = 0;
    for (int i = 1; i < decay->count && creal(s) * decay->x[i - 1] < 40; i++) {
        double span = decay->x[i] - decay->x[i - 1];
        double complex z = s * span, flat = 1 - z / 2 + z * z / 6, ramp = 0.5 - z / 3 + z * z / 8;
        if (cabs(z) > 1e-3) {
            flat = (1 - cexp(-z)) / z;
            ramp = (flat - cexp(-z)) / z;
        }
        sum += span * cexp(-s * decay->x[i - 1]) *
               (decay->y[i - 1] * flat + (decay->y[i] - decay->y[i - 1]) * ramp);
    }
    return sum;
}

/* The rate at which the response has fallen to `response`. */
static double rate_at(const omt_points *decay, double area, double response)
{
    double low = 1e-6 / decay->x[decay->count - 1], high = 1e24 * low;
    for (int i = 0; i < 24; i++) {
        double s = sqrt(low * high);
        *(creal(transform(decay, s)) > response * area ? &low : &high) = s;
    }
    return low;
}

/* Rows are relative where R is small, since D then follows 1 / R. */
static void fill_system(const omt_points *decay, double area, const omt_memory *memory, gsl_matrix *design,
                        gsl_vector *target)
{
    double first = memory->rate_per_s[0] / 30, last = memory->rate_per_s[memory->terms - 1] * 3;
    for (int i = 0; i < RATES; i++) {
        double complex s =
            first * pow(last / first, i / (RATES - 1.0)) * (i % 2 ? cexp(I * OFF_AXIS_RAD) : 1);
        double complex response = transform(decay, s) / area;
        double scale = (i % 2 ? 0.1 : 1) / (cabs(response) + 0.05);
        gsl_vector_set(target, 2 * i, scale * creal(response));
        gsl_vector_set(target, 2 * i + 1, scale * cimag(response));
        for (int j = 0; j < memory->terms; j++) {
            double complex term = scale * memory->rate_per_s[j] / (memory->rate_per_s[j] + s);
            gsl_matrix_set(design, 2 * i, j, creal(term));
            gsl_matrix_set(design, 2 * i + 1, j, cimag(term));
        }
    }
}

/* Returns the root-mean-square misfit. A slight ridge keeps the weights from cancelling wildly. */
static double fit_weights(const omt_points *decay, double area, omt_memory *memory)
{
    gsl_matrix *design = gsl_matrix_alloc(2 * RATES, memory->terms);
    gsl_vector *target = gsl_vector_alloc(2 * RATES);
    gsl_vector_view weights = gsl_vector_view_array(memory->weight, memory->terms);
    gsl_multifit_linear_workspace *work = gsl_multifit_linear_alloc(2 * RATES, memory->terms);
    fill_system(decay, area, memory, design, target);
    double residual, size;
    gsl_multifit_linear_svd(design, work);
    gsl_multifit_linear_solve(2e-5, design, target, &weights.vector, &residual, &size, work);
    gsl_multifit_linear_free(work);
    gsl_vector_free(target);
    gsl_matrix_free(design);
    return residual / sqrt(RATES);
}

static int check_decay(const omt_points *decay, double area, omt_error *error)
{
    if (!(area > 0))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the decay has no area; check that the second column is the signal");
    /* Were the tail exponential, the areas of the last two fifths would say how much is missing. */
    double end = decay->x[decay->count - 1], fifths[2] = {0, 0};
    for (int i = 1; i < decay->count; i++)
        if (decay->x[i] > 0.6 * end)
            fifths[decay->x[i] > 0.8 * end] += (decay->x[i] - decay->x[i - 1]) * decay->y[i];
    double ratio = fifths[0] > 0 ? fmin(fifths[1] / fifths[0], 0.7) : 0.7;
    double missing = fifths[1] * ratio / (1 - ratio) / area;
    if (decay->y[decay->count - 1] != 0 && missing > MOST_CUT_OFF)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the decay has not reached zero by its last point (about %.1f%% of its area is missing); "
            "record for longer, or subtract its baseline",
            100 * missing);
    return 0;
}

int omt_decay_to_memory(const omt_points *decay, omt_memory *memory, omt_error *error)
{
    if (decay->count < 8)
        return OMT_FAIL(error, OMT_EINVAL, "a decay needs at least 8 points, and this has %d", decay->count);
    for (int i = 1; i < decay->count; i++)
        if (!(decay->x[i] > decay->x[i - 1]))
            return OMT_FAIL(error, OMT_EINVAL,
                            "the time %g s does not come after %g s; sort the rows by time", decay->x[i],
                            decay->x[i - 1]);
    if (decay->x[0] != 0)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the decay starts at %g s, but a kernel starts at the excitation, at 0; `omt calibrate "
            "decay` prepares a measured one",
            decay->x[0]);
    double area = creal(transform(decay, 0));
    int err = check_decay(decay, area, error);
    if (err)
        return err;

    double slowest = rate_at(decay, area, 0.9) / 3, fastest = rate_at(decay, area, 0.01);
    for (int terms = 8; terms <= OMT_MAX_TERMS; terms += 4) {
        memory->terms = terms;
        for (int j = 0; j < terms; j++)
            memory->rate_per_s[j] = slowest * pow(fastest / slowest, j / (terms - 1.0));
        if (fit_weights(decay, area, memory) < WORST_MISFIT / (terms < OMT_MAX_TERMS / 2 ? 5 : 1))
            return 0;
    }
    return OMT_FAIL(
        error, OMT_EINVAL,
        "no sum of exponentials matches the decay; check that its time counts from the excitation, or "
        "use a calibrated curve");
}

int omt_stretched_to_memory(double tau_s, double stretch, omt_memory *memory, omt_error *error)
{
    double *x = calloc(2 * (size_t)STRETCHED_POINTS, sizeof *x);
    if (!x)
        return OMT_FAIL_MEMORY(error);
    omt_points decay = {STRETCHED_POINTS, x, x + STRETCHED_POINTS};
    for (int i = 0; i < STRETCHED_POINTS; i++) {
        double exponent = 36 * pow(i / (STRETCHED_POINTS - 1.0), 2 * fmax(1, stretch));
        decay.x[i] = tau_s * pow(exponent, 1 / stretch);
        decay.y[i] = exp(-exponent);
    }
    int err = omt_decay_to_memory(&decay, memory, error);
    free(x);
    return err;
}
