/* Two Gaussian windows a distance d apart have errors with correlation rho = exp(-d^2 / (4 sigma^2)).
 * The variance of a mean grows with the sum of rho over all pairs of cells, that of a median with the sum of
 * asin(rho). */
#include "statistics.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/flags.h"
#include "base/floats.h"
#include "base/wide.h"
#include "ranks.h"

enum { SERIES_TERMS = 24 };
static const double NEAR_MEDIAN = 0.4; /* this quantile and its mirror give the spread of the cells */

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

/* Of the valid cells. */
typedef struct {
    size_t count;
    double values, variances, precisions;
} totals;

/* Also appends their values to `valid`. */
OMT_WIDE static void add_cells(totals *t, const float *flags, const float *values, const float *sigma,
                               int cells, float *valid)
{
    double sum = 0, variances = 0, precisions = 0;
    int count = 0;
#pragma omp simd reduction(+ : sum, variances, precisions, count)
    for (int i = 0; i < cells; i++) {
        float value = values[i], variance = sigma[i] * sigma[i], precision = 1 / sigma[i];
        int counts = !((int)flags[i] & OMT_FLAGS_INVALID) & !isnan(value);
        sum += counts ? value : 0, variances += counts ? variance : 0, precisions += counts ? precision : 0;
        count += counts;
    }
    if (count == cells)
        memcpy(valid + t->count, values, cells * sizeof *values);
    for (size_t i = 0, kept = t->count; count < cells && i < (size_t)cells; i++) {
        valid[kept] = values[i];
        kept += !((int)flags[i] & OMT_FLAGS_INVALID) & !isnan(values[i]);
    }
    *t = (totals){t->count + count, t->values + sum, t->variances + variances, t->precisions + precisions};
}

int omt_statistics_compute(omt_statistics *statistics, const omt_area *area, const float *values,
                           const float *sigma)
{
    *statistics = (omt_statistics){NAN, NAN, NAN, NAN, NAN, 0};
    float *valid = omt_floats_allocate((size_t)area->rows * area->columns + 1);
    if (!valid)
        return OMT_ENOMEM;
    const float *flags = omt_result_find(area->result, "flags")->values;
    totals t = {0};
    for (int row = area->top; row < area->top + area->rows; row++) {
        size_t first = (size_t)row * area->result->grid.columns + area->left;
        add_cells(&t, flags + first, values + first, (sigma ? sigma : values) + first, area->columns, valid);
    }
    if (t.count) {
        size_t near = (size_t)(NEAR_MEDIAN * (double)t.count);
        float at[4];
        omt_ranks_find(valid, t.count, (size_t[]){near, (t.count - 1) / 2, t.count / 2, t.count - 1 - near},
                       4, at);
        double n = (double)t.count;
        *statistics = (omt_statistics){.median = ((double)at[1] + at[2]) / 2,
                                       .median_sigma = NAN,
                                       .mean = t.values / n,
                                       .mean_sigma = NAN,
                                       .cell_sigma = NAN,
                                       .valid_share = n / area->rows / area->columns};
        if (sigma) {
            /* Where the map truly varies, fewer cells lie near the median, and it is less sure. */
            double typical = n / t.precisions,
                   spread = (at[3] - at[0]) / (2 * gsl_cdf_ugaussian_Qinv(NEAR_MEDIAN));
            statistics->median_sigma =
                sqrt(typical * fmax(typical, spread) * fmin(median_overlap(area), M_PI / 2 * n) / n);
            statistics->mean_sigma = sqrt(t.variances * fmin(omt_area_overlap(area), n)) / n;
            statistics->cell_sigma = typical;
        }
    }
    omt_floats_free(valid);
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
