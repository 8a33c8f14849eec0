/* Two Gaussian windows a distance d apart have errors with correlation rho = exp(-d^2 / (4 sigma^2)).
 * The variance of a mean grows with the sum of rho over all pairs of cells, that of a median with the sum of
 * asin(rho). */
#include "statistics.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_float.h>
#include <math.h>
#include <stdlib.h>

#include "base/flags.h"

enum { SERIES_TERMS = 24 };
omt_area omt_area_whole(const omt_result *result, double window_px)
{
    return (omt_area){result, window_px, 0, 0, result->grid.rows, result->grid.columns};
}

static int cells_before(double pixel, double first_px, int step_px, int cells)
{
    return (int)fmin(fmax(ceil((pixel - 0.5 - first_px) / step_px), 0), cells);
}

omt_area omt_area_of_pixels(const omt_result *result, double window_px, double x, double y, double width,
                            double height)
{
    const omt_grid *g = &result->grid;
    int top = cells_before(y, g->y0_px, g->step_px, g->rows),
        left = cells_before(x, g->x0_px, g->step_px, g->columns);
    return (omt_area){result,
                      window_px,
                      top,
                      left,
                      cells_before(y + height, g->y0_px, g->step_px, g->rows) - top,
                      cells_before(x + width, g->x0_px, g->step_px, g->columns) - left};
}

/* The sum of rho^power along one axis, averaged over its cells. */
static double sum_along(const omt_area *area, int cells, int power)
{
    double step = area->result->grid.step_px / area->window_px, sum = 1, term = 1;
    for (int d = 1; d < cells && term > 1e-6; d++) {
        term = exp(-power * d * step * d * step / 4);
        sum += 2 * term * (cells - d) / cells;
    }
    return sum;
}

double omt_area_overlap(const omt_area *area)
{
    return sum_along(area, area->rows, 1) * sum_along(area, area->columns, 1);
}

/* The effective length of one window, (sum of w)^2 / sum of w^2, where the frame's edges may cut it. */
static double window_length_px(double window_px, double centre_px, double first_px, int step_px, int cells)
{
    double before = (centre_px + 0.5) / window_px;
    double after = (2 * first_px + (cells - 1) * step_px + 0.5 - centre_px) / window_px;
    return sqrt(M_PI) * window_px * pow(erf(before / M_SQRT2) + erf(after / M_SQRT2), 2) /
           (erf(before) + erf(after));
}

double omt_area_effective_px(const omt_area *area)
{
    const omt_grid *g = &area->result->grid;
    double x_px = g->x0_px + (area->left + (area->columns - 1) / 2.0) * g->step_px;
    double y_px = g->y0_px + (area->top + (area->rows - 1) / 2.0) * g->step_px;
    return window_length_px(area->window_px, x_px, g->x0_px, g->step_px, g->columns) *
           window_length_px(area->window_px, y_px, g->y0_px, g->step_px, g->rows) * area->rows *
           area->columns / omt_area_overlap(area);
}

/* Powers of rho are separable, so asin is summed as its series. The last term stands for all that follow. */
static double median_overlap(const omt_area *area)
{
    double sum = 0, coefficient = 1, left = M_PI / 2;
    for (int n = 0; n < SERIES_TERMS; n++) {
        double share = n + 1 < SERIES_TERMS ? coefficient / (2 * n + 1) : left;
        sum += share * sum_along(area, area->rows, 2 * n + 1) * sum_along(area, area->columns, 2 * n + 1);
        left -= share;
        coefficient *= (2 * n + 1.0) / (2 * n + 2);
    }
    return sum;
}

/* The standard deviation of a normal distribution that has the same `share` and 1 - `share` quantiles. */
static double spread_between(float *values, size_t count, double share)
{
    size_t low = (size_t)(share * (double)count);
    return (gsl_stats_float_select(values, 1, count, count - 1 - low) -
            gsl_stats_float_select(values, 1, count, low)) /
           (2 * gsl_cdf_ugaussian_Qinv(share));
}

int omt_statistics_compute(omt_statistics *statistics, const omt_area *area, const float *values,
                           const float *sigma)
{
    *statistics = (omt_statistics){NAN, NAN, NAN, NAN, NAN, NAN, 0};
    float *valid = malloc(((size_t)area->rows * area->columns + 1) * sizeof *valid);
    if (!valid)
        return OMT_ENOMEM;
    const float *flags = omt_result_find(area->result, "flags")->values;
    size_t count = 0;
    double sum = 0, variances = 0, precisions = 0;
    for (int row = area->top; row < area->top + area->rows; row++)
        for (int column = area->left; column < area->left + area->columns; column++) {
            size_t cell = (size_t)row * area->result->grid.columns + column;
            if (((int)flags[cell] & OMT_FLAGS_INVALID) || isnan(values[cell]))
                continue;
            sum += valid[count++] = values[cell];
            variances += sigma ? sigma[cell] * sigma[cell] : NAN;
            precisions += sigma ? 1 / sigma[cell] : NAN;
        }
    if (count) {
        double n = (double)count, typical = n / precisions;
        double median = gsl_stats_float_median(valid, 1, count);
        /* Where the map truly varies, fewer cells lie near the median, and it is less sure. */
        double median_variance = typical * fmax(typical, spread_between(valid, count, 0.4)) *
                                 fmin(median_overlap(area), M_PI / 2 * n) / n;
        *statistics = (omt_statistics){.median = median,
                                       .median_sigma = sqrt(median_variance),
                                       .mean = sum / n,
                                       .mean_sigma = sqrt(variances * fmin(omt_area_overlap(area), n)) / n,
                                       .spread = spread_between(valid, count, 0.25),
                                       .cell_sigma = typical,
                                       .valid_share = n / area->rows / area->columns};
    }
    free(valid);
    return 0;
}

int omt_statistics_of_map(omt_statistics *statistics, const omt_area *area, const char *name)
{
    char sigma_name[64];
    snprintf(sigma_name, sizeof sigma_name, "%s_sigma", name);
    const omt_map *sigma = omt_result_find(area->result, sigma_name);
    return omt_statistics_compute(statistics, area, omt_result_find(area->result, name)->values,
                                  sigma ? sigma->values : NULL);
}
