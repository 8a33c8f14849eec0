#include "pooling.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>

/* Rates within the first ratio are always pooled, and within the second if noise hides R's fall. */
static const double SAME_RATE = 1.05, NEAR_RATE = 1.25;
static const double CLEAR_SIGMAS = 3, CONTRADICTING_SIGMAS = 5;
/* Samples of one D may differ by this much in R, for reasons other than noise. */
static const double TOLERATED_RESPONSE = 0.02;

static int by_rate(const void *a, const void *b)
{
    double x = ((const omt_response_point *)a)->rate_per_s, y = ((const omt_response_point *)b)->rate_per_s;
    return (x > y) - (x < y);
}

/* How far a point lies from the single exponential through the pool's centre. */
static double departure(const omt_response_point *point, const omt_response_point *centre)
{
    double shift = centre->rate_per_s > 0 ? point->rate_per_s / centre->rate_per_s - 1 : 0;
    return point->response - centre->response * (1 - (1 - centre->response) * shift);
}

static omt_response_point average(const omt_response_point *points, int count)
{
    omt_response_point mean = {.source = points->source};
    double total = 0, own_variance = 0, scatter = 0;
    for (int i = 0; i < count; i++)
        total += pow(points[i].sigma, -2);
    for (const omt_response_point *p = points; p < points + count; p++) {
        double share = pow(p->sigma, -2) / total;
        mean.rate_per_s += share * p->rate_per_s;
        mean.response += share * p->response;
        mean.shared_sigma += share * p->shared_sigma;
        own_variance += share * share * (p->sigma * p->sigma - p->shared_sigma * p->shared_sigma);
    }
    for (int i = 0; count > 1 && i < count; i++)
        scatter += pow(departure(&points[i], &mean) / points[i].sigma, 2) / total / (count - 1);
    mean.sigma = sqrt(fmax(own_variance, scatter) + mean.shared_sigma * mean.shared_sigma);
    return mean;
}

static bool falls_clearly(const omt_response_point *slower, const omt_response_point *faster)
{
    return slower->response - faster->response > CLEAR_SIGMAS * hypot(slower->sigma, faster->sigma);
}

/* How many of the points, from the first on, have nearly its rate. */
static int count_same(const omt_response_point *points, int count)
{
    int same = 1;
    while (same < count && points[same].rate_per_s <= SAME_RATE * points[same - 1].rate_per_s &&
           points[same].rate_per_s <= NEAR_RATE * points->rate_per_s)
        same++;
    return same;
}

static int count_pool(const omt_response_point *points, int count)
{
    int size = count_same(points, count);
    while (size < count && points[size].rate_per_s <= NEAR_RATE * points->rate_per_s) {
        int more = count_same(points + size, count - size);
        omt_response_point pool = average(points, size), next = average(points + size, more);
        if (falls_clearly(&pool, &next))
            break;
        size += more;
    }
    return size;
}

static int check_agreement(const omt_response_point *points, int count, const omt_response_point *centre,
                           omt_error *error)
{
    const omt_response_point *high = points, *low = points;
    for (const omt_response_point *p = points; p < points + count; p++) {
        high = departure(p, centre) > departure(high, centre) ? p : high;
        low = departure(p, centre) < departure(low, centre) ? p : low;
    }
    if (departure(high, centre) - departure(low, centre) >
        TOLERATED_RESPONSE + CONTRADICTING_SIGMAS * hypot(high->sigma, low->sigma))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the curve is not one-to-one: near D q^2 = %.4g /s, R is %.4f in %.200s but %.4f in "
                        "%.200s; check the known D, the focus, and that the samples are isotropic",
                        centre->rate_per_s, high->response, high->source, low->response, low->source);
    return 0;
}

int omt_response_pool(omt_response_point *measured, int count, omt_response_point *pooled, omt_error *error)
{
    qsort(measured, count, sizeof *measured, by_rate);
    int made = 0;
    for (int first = 0, size; first < count; first += size, made++) {
        size = count_pool(measured + first, count - first);
        omt_response_point *point = &pooled[made];
        *point = average(measured + first, size);
        int err = check_agreement(measured + first, size, point, error);
        if (err)
            return err;
        if (made && !falls_clearly(point - 1, point))
            return OMT_FAIL(
                error, OMT_EINVAL,
                "the curve is not one-to-one: R is %.4f at D q^2 = %.4g /s (%.200s) and %.4f at %.4g /s "
                "(%.200s), but must fall by more than its error; check the known D of both, or leave one out",
                point[-1].response, point[-1].rate_per_s, point[-1].source, point->response,
                point->rate_per_s, point->source);
    }
    if (made < 3)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a curve needs at least 3 distinct values of D q^2, and these recordings give %d; "
                        "add samples with other D, or more periods",
                        made);
    return made;
}
