/* Turns a decay of any shape into a sum of exponentials, by fitting its Laplace transform. The fit is made on
 * the real axis, where diffusion probes it, and off it, where drift does. */
#include "decay.h"

#include <gsl/gsl_multifit.h>
#include <math.h>
#include <stdlib.h>

enum { RATES = 160, STRETCHED_POINTS = 4000 };
static const double GOOD_MISFIT = 1e-5, WORST_MISFIT = 1e-3;
/* Of the decay's area, what may lie past its last point. */
static const double MOST_CUT_OFF = 0.001;
/* Of that area, what may depend on how the points are joined. */
static const double MOST_COARSENESS = 0.01;
static const double LONGEST_S = 1e15, FINEST_STEP_S = 1e-60, LARGEST_SIGNAL = 1e30;
static const double OFF_AXIS_RAD = 1.45;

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
        if (creal(transform(decay, s)) > response * area)
            low = s;
        else
            high = s;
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
        double scale = (i % 2 ? 0.3 : 1) / (cabs(response) + 0.05);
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

/* Were the tail exponential, the areas of its last two fifths would say how much is missing. */
static double missing_area(const omt_points *decay)
{
    double end = decay->x[decay->count - 1], fifths[2] = {0, 0};
    for (int i = 1; i < decay->count; i++)
        for (int part = 0; part < 2; part++) {
            double from = fmax(decay->x[i - 1], (0.6 + 0.2 * part) * end);
            double to = fmin(decay->x[i], (0.8 + 0.2 * part) * end);
            double along = ((from + to) / 2 - decay->x[i - 1]) / (decay->x[i] - decay->x[i - 1]);
            fifths[part] += fmax(to - from, 0) * (decay->y[i - 1] + along * (decay->y[i] - decay->y[i - 1]));
        }
    double ratio = fifths[0] > 0 && fifths[1] > 0 ? fmin(fifths[1] / fifths[0], 0.7) : 0.7;
    return fifths[1] * ratio / (1 - ratio);
}

/* The area between straight and exponential segments. */
static double coarseness(const omt_points *decay)
{
    double sum = 0;
    for (int i = 1; i < decay->count; i++) {
        double a = decay->y[i - 1], b = decay->y[i];
        if (b > 0 && a > 1.001 * b)
            sum += (decay->x[i] - decay->x[i - 1]) * ((a + b) / 2 - (a - b) / log(a / b));
    }
    return sum;
}

static int check_decay(const omt_points *decay, double area, omt_error *error)
{
    if (!(area > 0))
        return OMT_FAIL(error, OMT_EINVAL, "the decay has no area; check that its signal is positive");
    double missing = missing_area(decay) / area;
    if (missing > MOST_CUT_OFF)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the decay has not reached zero by its last point (about %.2g%% of its area is "
                        "missing); 'omt calibrate decay' takes off a baseline and continues the tail",
                        100 * missing);
    if (missing < -MOST_CUT_OFF)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the decay ends below zero, so too much baseline was subtracted; 'omt calibrate "
                        "decay' finds the right one");
    if (coarseness(decay) > MOST_COARSENESS * area)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the decay's points are too far apart to be joined by straight lines; 'omt calibrate "
                        "decay' makes a finer table");
    return 0;
}

int omt_decay_check_points(const omt_points *decay, omt_error *error)
{
    for (int i = 0; i < decay->count; i++)
        if (fabs(decay->x[i]) > LONGEST_S || fabs(decay->y[i]) > LARGEST_SIGNAL)
            return OMT_FAIL(error, OMT_EINVAL,
                            "the point (%g s, %g) is out of range; check its unit, or remove it", decay->x[i],
                            decay->y[i]);
    for (int i = 1; i < decay->count; i++)
        if (!(decay->x[i] > decay->x[i - 1] + FINEST_STEP_S))
            return OMT_FAIL(error, OMT_EINVAL,
                            "the time %g s does not come after %g s; sort the rows by time, and save it with "
                            "enough digits",
                            decay->x[i], decay->x[i - 1]);
    return 0;
}

int omt_decay_to_memory(const omt_points *decay, omt_memory *memory, omt_error *error)
{
    if (decay->count < 8)
        return OMT_FAIL(error, OMT_EINVAL, "a decay needs at least 8 points, and this has %d", decay->count);
    int err = omt_decay_check_points(decay, error);
    if (err)
        return err;
    if (decay->x[0] != 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the decay starts at %g s, but a kernel starts at the excitation, at 0; 'omt "
                        "calibrate decay' prepares a measured one",
                        decay->x[0]);
    double area = creal(transform(decay, 0));
    if ((err = check_decay(decay, area, error)))
        return err;

    double slowest = rate_at(decay, area, 0.9) / 3, fastest = rate_at(decay, area, 0.01);
    double least = INFINITY;
    for (int terms = 8; terms <= OMT_MAX_TERMS && least > GOOD_MISFIT; terms += 4) {
        omt_memory trial = {.terms = terms};
        for (int j = 0; j < terms; j++)
            trial.rate_per_s[j] = slowest * pow(fastest / slowest, j / (terms - 1.0));
        double misfit = fit_weights(decay, area, &trial);
        /* Every term costs time in each cell, so more of them must earn their place. */
        if (misfit < 0.7 * least) {
            least = misfit;
            *memory = trial;
        }
    }
    if (least < WORST_MISFIT)
        return 0;
    return OMT_FAIL(error, OMT_EINVAL,
                    "no sum of exponentials matches the decay; check that its time counts from the "
                    "excitation, smooth it with 'omt calibrate decay', or use a calibrated curve");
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
