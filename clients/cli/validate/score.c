/* Errors of windows a distance d apart have correlation rho = exp(-d^2 / (4 sigma^2)), and their squares have
 * rho^2, which is that of a window narrower by the root of 2. */
#include "score.h"

#include <math.h>
#include <string.h>

#include "invert/statistics.h"

typedef struct {
    double values, truths, errors, squares, variances, logarithms, pulls;
} sums;

omt_cells omt_score_inside(const omt_trial *trial, double windows)
{
    const omt_recipe *recipe = &trial->recipe;
    double margin_px = windows * recipe->window_px;
    omt_area area = omt_area_of_pixels(trial->results[0], recipe->window_px, margin_px, margin_px,
                                       recipe->width_px - 2 * margin_px, recipe->height_px - 2 * margin_px);
    return (omt_cells){area.top, area.left, area.rows, area.columns};
}

static double count_independent(const omt_trial *trial, omt_cells cells, double window_px)
{
    omt_area area = {trial->results[0], window_px, cells.top, cells.left, cells.rows, cells.columns};
    return (double)trial->count * cells.rows * cells.columns / omt_area_overlap(&area);
}

double omt_score_independent(const omt_trial *trial, omt_cells cells)
{
    return count_independent(trial, cells, trial->recipe.window_px);
}

static const omt_map *find(const omt_result *result, const char *name, const char *suffix)
{
    char whole[sizeof result->maps->name];
    snprintf(whole, sizeof whole, "%s%s", name, suffix);
    return omt_result_find(result, whole);
}

static void add_set(sums *sum, const omt_result *result, const char *name, omt_cells cells)
{
    const omt_map *map = find(result, name, ""), *sigma = find(result, name, "_sigma"),
                  *truth = find(result, name, "_true");
    bool relative = !strcmp(name, "D"), cyclic = !strcmp(name, "theta");
    for (int row = cells.top; row < cells.top + cells.rows; row++)
        for (int column = cells.left; column < cells.left + cells.columns; column++) {
            size_t cell = (size_t)row * result->grid.columns + column;
            double value = map ? map->values[cell] : NAN, right = truth ? truth->values[cell] : 0;
            double unit = relative ? right : 1;
            double error = cyclic ? remainder(value - right, 180) : (value - right) / unit;
            sum->values += value;
            sum->truths += right;
            sum->errors += error;
            sum->squares += error * error;
            double stated = sigma ? sigma->values[cell] / unit : NAN;
            sum->variances += stated * stated;
            sum->pulls += pow(error / stated, 2);
            sum->logarithms += log(stated);
        }
}

omt_score omt_score_map(const omt_trial *trial, const char *name, omt_cells cells)
{
    sums sum = {0};
    for (int set = 0; set < trial->count; set++)
        add_set(&sum, trial->results[set], name, cells);
    double n = (double)trial->count * cells.rows * cells.columns,
           independent = omt_score_independent(trial, cells);
    double bias = sum.errors / n;
    double scatter = sqrt((sum.squares / n - bias * bias) * independent / (independent - 1));
    return (omt_score){.mean = sum.values / n,
                       .truth = sum.truths / n,
                       .bias = bias,
                       .bias_sigma = scatter / sqrt(independent),
                       .scatter = scatter,
                       .rms_error = sqrt(sum.squares / n),
                       .rms_pull = sqrt(sum.pulls / n),
                       .stated = sqrt(sum.variances / n),
                       .typical = exp(sum.logarithms / n),
                       .windows = count_independent(trial, cells, trial->recipe.window_px / M_SQRT2)};
}

double omt_score_scatter_error(const omt_score *score)
{
    return 1 / sqrt(2 * score->windows);
}
