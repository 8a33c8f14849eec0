#include "curve.h"

#include <gsl/gsl_interp.h>
#include <gsl/gsl_poly.h>
#include <gsl/gsl_sort.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdlib.h>

#include "base/wide.h"

enum { LAST = OMT_CURVE_INTERVALS };
static const double HIGHEST_RESPONSE = 1.5;

static double y_at(const omt_curve *curve, int i)
{
    return curve->y_low + ((double)curve->y_high - curve->y_low) * i / LAST;
}

int omt_curve_from_memory(omt_curve *curve, const omt_memory *memory, omt_error *error)
{
    *curve =
        (omt_curve){.tau_s = memory->tau_s, .straight = memory->terms == 1, .open_ended = true, .y_high = 1};
    curve->response[0] = memory->prompt_share;
    for (int i = 1; i <= LAST; i++) {
        curve->response[i] = creal(omt_memory_transfer(memory, (1 / y_at(curve, i) - 1) / memory->tau_s));
        if (curve->response[i] < curve->response[i - 1] - 1e-5)
            return OMT_FAIL(error, OMT_EINVAL,
                            "the tracer's response rises with D near R = %.3g, so it is not one-to-one; "
                            "check that the decay is nowhere negative",
                            curve->response[i]);
        curve->response[i] = fmaxf(curve->response[i], curve->response[i - 1]);
    }
    return 0;
}

/* Puts a point past one end, on the parabola through the last three, which gives the spline its slope there.
 * `inward` is 1 at the first point and -1 at the last. */
static void add_guide(double *y, double *response, int inward)
{
    double nodes[3], values[3], differences[3];
    for (int i = 0; i < 3; i++) {
        nodes[i] = y[i * inward];
        values[i] = response[i * inward];
    }
    gsl_poly_dd_init(differences, nodes, values, 3);
    y[-inward] = nodes[0] - (nodes[1] - nodes[0]) / 4;
    double step = values[0] - values[1];
    double share = (gsl_poly_dd_eval(differences, nodes, 3, y[-inward]) - values[0]) / step;
    response[-inward] = values[0] + fmax(share, 0.1) * step;
}

/* `y` and `response` have room for a point before and after. `y` holds the rates in rising order, and is left
 * holding minus y, which rises too. */
static int tabulate(omt_curve *curve, double *y, double *response, double *scratch, int count,
                    omt_error *error)
{
    int times = 0;
    for (int i = 0; i < count; i++) {
        if (y[i] < 0 || !(response[i] > 0))
            return OMT_FAIL(error, OMT_EINVAL, "the point D q^2 = %g /s, R = %g is negative; remove it", y[i],
                            response[i]);
        if (response[i] > HIGHEST_RESPONSE)
            return OMT_FAIL(error, OMT_EINVAL,
                            "R is %g at D q^2 = %g /s, far above 1; write it as a ratio, not a percentage, "
                            "and check the reference",
                            response[i], y[i]);
        if (i && !(y[i] > y[i - 1] * (1 + 1e-6) && response[i] < response[i - 1]))
            return OMT_FAIL(error, OMT_EINVAL,
                            "the curve is not one-to-one: R is %.4g at D q^2 = %g /s and %.4g at %g /s, but "
                            "must fall; check the known D of both, or remove one",
                            response[i - 1], y[i - 1], response[i], y[i]);
        if (y[i] > 0 && response[i] < 1)
            scratch[times++] = (1 / response[i] - 1) / y[i];
    }
    if (!times)
        return OMT_FAIL(error, OMT_EINVAL,
                        "no point of the curve has R below 1; calibrate with faster samples");
    curve->tau_s = gsl_stats_median(scratch, 1, times);
    for (int i = 0; i < count; i++)
        y[i] = -1 / (1 + y[i] * curve->tau_s);
    for (int i = 1; i < count; i++)
        if (!(y[i] - y[i - 1] > 1e-12))
            return OMT_FAIL(error, OMT_EINVAL,
                            "the points at R = %.4g and %.4g are too close to tell apart; remove one",
                            response[i - 1], response[i]);
    curve->y_low = -y[count - 1];
    curve->y_high = -y[0];

    add_guide(y, response, 1);
    add_guide(y + count - 1, response + count - 1, -1);
    gsl_interp *spline = gsl_interp_alloc(gsl_interp_steffen, count + 2); /* monotonic if the points are */
    gsl_interp_init(spline, y - 1, response - 1, count + 2);
    for (int i = 0; i <= LAST; i++)
        curve->response[i] = gsl_interp_eval(spline, y - 1, response - 1,
                                             fmin(fmax(-y_at(curve, i), y[0]), y[count - 1]), NULL);
    gsl_interp_free(spline);
    return 0;
}

int omt_curve_from_points(omt_curve *curve, const double *rate_per_s, const double *response, int count,
                          omt_error *error)
{
    if (count < 3)
        return OMT_FAIL(error, OMT_EINVAL, "a response curve needs at least 3 points, and this has %d",
                        count);
    double *room = calloc(3 * (size_t)count + 4, sizeof *room);
    if (!room)
        return OMT_FAIL_MEMORY(error);
    double *rates = room + 1, *responses = rates + count + 2;
    for (int i = 0; i < count; i++) {
        rates[i] = rate_per_s[i];
        responses[i] = response[i];
    }
    gsl_sort2(rates, 1, responses, 1, count);
    *curve = (omt_curve){0};
    int err = tabulate(curve, rates, responses, responses + count + 1, count, error);
    free(room);
    return err;
}

static float search(const omt_curve *curve, float response)
{
    if (!(response > curve->response[0]) || (response > curve->response[LAST] && !curve->open_ended))
        return NAN;
    int i = 0;
    for (int jump = LAST / 2; jump; jump /= 2)
        i += curve->response[i + jump] < response ? jump : 0;
    float within = (response - curve->response[i]) / (curve->response[i + 1] - curve->response[i]);
    return curve->y_low + (curve->y_high - curve->y_low) * ((float)i + within) / LAST;
}

OMT_WIDE void omt_curve_invert(const omt_curve *curve, const float *response, int count, float *omega)
{
    float prompt = curve->response[0];
    if (curve->straight)
        for (int i = 0; i < count; i++)
            omega[i] = response[i] > prompt ? (1 - response[i]) / (response[i] - prompt) : NAN;
    else
        for (int i = 0; i < count; i++)
            omega[i] = 1 / search(curve, response[i]) - 1;
}

OMT_WIDE void omt_curve_evaluate(const omt_curve *curve, const float *omega, int count, float *response,
                                 float *slope)
{
    float prompt = curve->response[0], per_y = LAST / (curve->y_high - curve->y_low);
    for (int i = 0; curve->straight && i < count; i++) {
        float y = 1 / (1 + omega[i]);
        response[i] = prompt + (1 - prompt) * y;
        slope[i] = -(1 - prompt) * y * y;
    }
    for (int i = 0; !curve->straight && i < count; i++) {
        float y = 1 / (1 + omega[i]), place = (y - curve->y_low) * per_y;
        int below = place > 0 ? (place < LAST - 1 ? (int)place : LAST - 1) : 0;
        float rise = curve->response[below + 1] - curve->response[below];
        response[i] = curve->response[below] + rise * (place - (float)below);
        slope[i] = -rise * per_y * y * y;
    }
}

double omt_curve_best_omega(const omt_curve *curve)
{
    float best = 1, peak = 0;
    for (int i = -300; i <= 300; i++) {
        float omega = powf(10, (float)i / 100), y = 1 / (1 + omega), response, slope;
        omt_curve_evaluate(curve, &omega, 1, &response, &slope);
        if (y >= curve->y_low && y <= curve->y_high && -omega * slope > peak) {
            peak = -omega * slope;
            best = omega;
        }
    }
    return best;
}
