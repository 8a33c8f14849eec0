#include "scatter.h"

#include <math.h>

#include "invert/statistics.h"
#include "model/median.h"

static const double NOTABLE_SCATTER_RATIO = 1.25;

void omt_scatter_warn(json_t *warnings, double ratio, double independent_cells)
{
    if (fabs(log(ratio)) > fmax(log(NOTABLE_SCATTER_RATIO), 6 / sqrt(independent_cells)))
        omt_warn(
            warnings, "scatter", "Over time, D scatters %.2g times as much as the error maps say. %s", ratio,
            ratio > 1
                ? "Unless the sample is changing, they are too small: check camera.gain_e_per_adu and "
                  "tracer.density_per_um2, or use analysis.errors = measured."
                : "They may be too large, or the sets are not independent: check camera.gain_e_per_adu.");
}

double omt_scatter_count_cells(const omt_result *result, double most)
{
    omt_area area = omt_area_whole(result, omt_json_get_number(result->report, "window_px"));
    double valid = omt_json_get_number(json_object_get(result->report, "summary"), "valid_share");
    return valid * fmin(most, (double)omt_grid_cells(&result->grid) / omt_area_overlap(&area));
}

/* Follows the difference between two nearby cells, so that a smooth change of the sample does not count. */
void omt_scatter_follow(omt_result *result, omt_history *history)
{
    json_t *summary = json_object_get(result->report, "summary"),
           *quality = json_object_get(summary, "quality");
    json_t *reference = json_object_get(result->report, "reference");
    const float *diffusion = omt_result_find(result, "D")->values,
                *sigma = omt_result_find(result, "D_sigma")->values;
    double cells_per_sigma = omt_json_get_number(result->report, "window_px") / result->grid.step_px;
    size_t cells = omt_grid_cells(&result->grid), lag = (size_t)ceil(cells_per_sigma), count = 0;
    /* The reference's error is the same in both results, so it drops out of their difference. */
    float fresh = 1 - omt_json_get_number(summary, "variance_share_reference"), changes[OMT_HISTORY_CELLS];
    float rho = exp(-pow((double)lag / cells_per_sigma, 2) / 4);
    for (size_t i = 0, n = 0; i < cells; i += (cells - 1) / OMT_HISTORY_CELLS + 1, n++) {
        size_t near = i + lag;
        if (i % result->grid.columns + lag >= (size_t)result->grid.columns)
            continue;
        float difference = diffusion[i] - diffusion[near];
        float variance =
            fresh * (sigma[i] * sigma[i] + sigma[near] * sigma[near] - 2 * rho * sigma[i] * sigma[near]);
        changes[count] = fabsf(difference - history->difference[n]) / sqrtf(variance + history->variance[n]);
        count += reference == history->reference && isfinite(changes[count]);
        history->difference[n] = difference;
        history->variance[n] = variance;
    }
    omt_history_clear(history);
    history->reference = json_incref(reference);
    if (json_object_get(quality, "scatter_ratio"))
        return;
    double ratio = omt_median(changes, count) / OMT_MEDIAN_OF_ABSOLUTE_NORMAL;
    omt_json_set_number(quality, "scatter_ratio", ratio);
    omt_scatter_warn(json_object_get(result->report, "warnings"), ratio,
                     omt_scatter_count_cells(result, OMT_HISTORY_CELLS));
}

void omt_history_clear(omt_history *history)
{
    json_decref(history->reference);
    history->reference = NULL;
}
