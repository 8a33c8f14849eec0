/* The maps' errors are those of Brownian tracers at best. So the noise is checked against the maps themselves
 * before a departure from Brownian motion is believed. */
#include "models.h"

#include <math.h>
#include <stdlib.h>

#include "base/flags.h"
#include "model/median.h"
#include "model/transport.h"

/* No instrument holds the apparent D of two periods to better than this, however many cells are averaged. */
static const double SYSTEMATIC_SHARE = 0.002;
/* Beside cells with a weak fringe, others have lost theirs by chance. Those that remain are biased by up to
 * about this share of their error, which no averaging removes. */
static const double WEAK_BIAS_SIGMAS = 0.5;
/* The relative error of a noise that is measured from the median of n differences is this over sqrt(n). */
static const double EXCESS_SIGMA = 1.2;
enum { MOST_PROBES_A_SIDE = 48 };

static const struct {
    const char *shape, *unit;
} NAMES[OMT_MODELS] = {
    [OMT_IMMOBILE] = {"share", ""}, [OMT_ANOMALOUS] = {"exponent", ""}, [OMT_CONFINED] = {"size_um", "um"}};

typedef struct {
    int periods;
    const float *flags, *value[OMT_MAX_WAVEVECTORS], *sigma[OMT_MAX_WAVEVECTORS];
} apparent_maps;

static apparent_maps find_maps(const omt_result *result, int periods)
{
    apparent_maps maps = {.periods = periods, .flags = omt_result_find(result, "flags")->values};
    for (int p = 0; p < periods; p++) {
        char name[32];
        snprintf(name, sizeof name, "D_apparent_%d", p);
        const omt_map *map = omt_result_find(result, name);
        maps.value[p] = map[0].values;
        maps.sigma[p] = map[1].values;
    }
    return maps;
}

/* How far the step from period p - 1 to p differs between two cells whose noise has correlation rho, in
 * errors. Neither a D that varies in space nor a departure that does not shows in it. */
static double double_difference(const apparent_maps *maps, int p, size_t a, size_t b, double rho)
{
    if (((int)maps->flags[a] | (int)maps->flags[b]) & OMT_FLAGS_INVALID)
        return NAN;
    double difference = 0, variance = 0;
    for (int k = 0; k < 2; k++) {
        const float *value = maps->value[p - k], *sigma = maps->sigma[p - k];
        difference = value[a] - value[b] - difference;
        variance += sigma[a] * sigma[a] + sigma[b] * sigma[b] - 2 * rho * sigma[a] * sigma[b];
    }
    return fabs(difference) / sqrt(variance);
}

/* The noise over what the error maps say; at least 1. `doubt` is how many of its own errors to take off. */
static double measure_excess(const omt_area *area, const apparent_maps *maps, double doubt)
{
    const omt_grid *grid = &area->result->grid;
    double cells_per_window = area->window_px / grid->step_px, excess = 1;
    int lag = (int)ceil(2 * cells_per_window);
    int down = (int)fmax(lag, ceil((double)area->rows / MOST_PROBES_A_SIDE));
    int across = (int)fmax(lag, ceil((double)area->columns / MOST_PROBES_A_SIDE));
    double rho = exp(-pow(lag / cells_per_window, 2) / 4);
    for (int p = 1; p < maps->periods; p++) {
        float pulls[2 * MOST_PROBES_A_SIDE * MOST_PROBES_A_SIDE];
        size_t count = 0;
        for (int row = 0; row < area->rows; row += down)
            for (int column = 0; column < area->columns; column += across) {
                size_t cell = (size_t)(area->top + row) * grid->columns + area->left + column;
                if (column + lag < area->columns) {
                    pulls[count] = double_difference(maps, p, cell, cell + lag, rho);
                    count += isfinite(pulls[count]) != 0;
                }
                if (row + lag < area->rows) {
                    pulls[count] = double_difference(maps, p, cell, cell + (size_t)lag * grid->columns, rho);
                    count += isfinite(pulls[count]) != 0;
                }
            }
        excess = fmax(excess, omt_median(pulls, count) / OMT_MEDIAN_OF_ABSOLUTE_NORMAL /
                                  (1 + doubt * EXCESS_SIGMA / sqrt((double)count)));
    }
    return excess;
}

static double share_weak(const omt_area *area, const apparent_maps *maps)
{
    double weak = 0, valid = 0;
    for (int row = area->top; row < area->top + area->rows; row++)
        for (int column = area->left; column < area->left + area->columns; column++) {
            int flags = (int)maps->flags[(size_t)row * area->result->grid.columns + column];
            valid += !(flags & OMT_FLAGS_INVALID);
            weak += (flags & (OMT_FLAGS_INVALID | OMT_FLAG_WEAK)) == OMT_FLAG_WEAK;
        }
    return weak / valid;
}

/* NaN if the density is not known. */
static double tracers_per_px(const omt_result *result)
{
    json_t *tracer = json_object_get(json_object_get(result->report, "settings"), "tracer");
    return omt_json_get_number(tracer, "density_per_um2") * result->pixel_size_um * result->pixel_size_um;
}

/* How many of a window's tracers are immobile is itself a matter of chance. That error is the same at every
 * period and in every set, so neither the error maps nor the fit's residuals show it. */
static void add_counting_error(omt_transport_fit *fit, double tracers)
{
    omt_model_fit *immobile = &fit->models[OMT_IMMOBILE];
    double variance = immobile->shape * (1 - immobile->shape) / tracers;
    if (variance > 0)
        immobile->shape_sigma = hypot(immobile->shape_sigma, sqrt(variance));
}

static void put_estimate(json_t *object, const char *name, double value, double sigma)
{
    char sigma_name[32];
    snprintf(sigma_name, sizeof sigma_name, "%s_sigma", name);
    omt_json_set_number(object, name, value);
    omt_json_set_number(object, sigma_name, sigma);
}

static void put_fits(json_t *report, const omt_transport_fit *fit)
{
    json_object_set_new(report, "verdict", json_string(omt_verdict_name(fit->verdict)));
    json_object_set_new(report, "level", json_real(OMT_FALSE_ALARM_LEVEL));
    for (int m = -1; m < OMT_MODELS; m++) {
        const omt_model_fit *one = m < 0 ? &fit->brownian : &fit->models[m];
        json_t *object = json_pack("{s:o}", "chi2", omt_json_number(one->chi2));
        put_estimate(object, "D", one->diffusion, one->diffusion_sigma);
        if (m >= 0)
            put_estimate(object, NAMES[m].shape, one->shape, one->shape_sigma);
        json_object_set_new(report, omt_verdict_name(OMT_VERDICT_IMMOBILE + m), object);
    }
}

json_t *omt_models_fit_area(const omt_area *area, const omt_periods *periods, const omt_memory *memory)
{
    apparent_maps maps = find_maps(area->result, periods->count);
    omt_apparent apparent[OMT_MAX_WAVEVECTORS];
    omt_area whole = omt_area_whole(area->result, area->window_px);
    double excess = fmax(measure_excess(&whole, &maps, 0), measure_excess(area, &maps, 2));
    double weak = share_weak(area, &maps), valid_share = 0;
    for (int p = 0; p < periods->count; p++) {
        omt_statistics s;
        if (omt_statistics_compute(&s, area, maps.value[p], maps.sigma[p]))
            return NULL;
        if (!isfinite(s.mean))
            return json_null();
        double systematic = hypot(SYSTEMATIC_SHARE * s.mean, WEAK_BIAS_SIGMAS * weak * s.cell_sigma);
        apparent[p] =
            (omt_apparent){periods->q2_per_um2[p], s.mean, hypot(excess * s.mean_sigma, systematic)};
        valid_share = s.valid_share;
    }
    omt_transport *transport = NULL;
    if (memory && omt_transport_create(&transport, memory, periods->count))
        return NULL;

    json_t *report = json_pack("{s:[]}", "apparent");
    for (int p = 0; p < periods->count; p++) {
        json_t *point = json_pack("{s:f}", "period_um", 2 * M_PI / sqrt(apparent[p].q2_per_um2));
        put_estimate(point, "D", apparent[p].diffusion, apparent[p].sigma);
        json_array_append_new(json_object_get(report, "apparent"), point);
    }
    if (transport) {
        omt_transport_fit fit = omt_transport_fit_all(transport, apparent);
        add_counting_error(&fit, tracers_per_px(area->result) * valid_share * omt_area_effective_px(area));
        put_fits(report, &fit);
    }
    omt_transport_destroy(&transport);
    return report;
}

enum { MAPS_PER_MODEL = 4 };

static bool add_planes(omt_result *result, float *planes[OMT_MODELS][MAPS_PER_MODEL])
{
    for (int m = 0; m < OMT_MODELS; m++)
        for (int n = 0; n < MAPS_PER_MODEL; n++) {
            planes[m][n] = omt_result_add(result, n < 2 ? OMT_UNIT_DIFFUSION : NAMES[m].unit, "%s_%s%s",
                                          omt_verdict_name(OMT_VERDICT_IMMOBILE + m),
                                          n < 2 ? "D" : NAMES[m].shape, n % 2 ? "_sigma" : "");
            if (!planes[m][n])
                return false;
        }
    return true;
}

int omt_models_add_maps(omt_result *result, const omt_periods *periods, const omt_memory *memory)
{
    apparent_maps maps = find_maps(result, periods->count);
    float *planes[OMT_MODELS][MAPS_PER_MODEL], *verdicts = omt_result_add(result, "", "verdict");
    omt_transport *transport;
    if (!verdicts || !add_planes(result, planes) || omt_transport_create(&transport, memory, periods->count))
        return OMT_ENOMEM;
    omt_area whole = omt_area_whole(result, omt_json_get_number(result->report, "window_px"));
    double excess = measure_excess(&whole, &maps, 0), density = tracers_per_px(result);
    for (size_t i = 0; i < omt_grid_cells(&result->grid); i++) {
        omt_apparent apparent[OMT_MAX_WAVEVECTORS];
        bool known = true;
        for (int p = 0; p < periods->count; p++) {
            apparent[p] = (omt_apparent){periods->q2_per_um2[p], maps.value[p][i], excess * maps.sigma[p][i]};
            known &= isfinite(apparent[p].diffusion) && apparent[p].sigma > 0;
        }
        omt_transport_fit fit = known ? omt_transport_fit_all(transport, apparent) : (omt_transport_fit){0};
        omt_area cell = {result, whole.window_px, (int)(i / whole.columns), (int)(i % whole.columns), 1, 1};
        add_counting_error(&fit, density * omt_area_effective_px(&cell));
        verdicts[i] = known ? (float)fit.verdict : NAN;
        for (int m = 0; m < OMT_MODELS; m++) {
            const omt_model_fit *one = &fit.models[m];
            double values[MAPS_PER_MODEL] = {one->diffusion, one->diffusion_sigma, one->shape,
                                             one->shape_sigma};
            for (int n = 0; n < MAPS_PER_MODEL; n++)
                planes[m][n][i] = known ? values[n] : NAN;
        }
    }
    omt_transport_destroy(&transport);
    return 0;
}
