#include "models.h"

#include <math.h>
#include <stdlib.h>

#include "model/transport.h"

/* No instrument holds the apparent D of two periods to better than this, however many cells are averaged. */
static const double SYSTEMATIC_SHARE = 0.002;

static const struct {
    const char *diffusion, *diffusion_unit, *shape, *shape_unit;
} NAMES[OMT_MODELS] = {[OMT_IMMOBILE] = {"D", OMT_UNIT_DIFFUSION, "share", ""},
                       [OMT_ANOMALOUS] = {"K", "um^2/s^exponent", "exponent", ""},
                       [OMT_CONFINED] = {"D", OMT_UNIT_DIFFUSION, "size_um", "um"}};

typedef struct {
    const float *value[OMT_MAX_WAVEVECTORS], *sigma[OMT_MAX_WAVEVECTORS];
} apparent_maps;

static apparent_maps find_maps(const omt_result *result, int periods)
{
    apparent_maps maps = {0};
    for (int p = 0; p < periods; p++) {
        char name[32];
        snprintf(name, sizeof name, "D_apparent_%d", p);
        const omt_map *map = omt_result_find(result, name);
        maps.value[p] = map[0].values;
        maps.sigma[p] = map[1].values;
    }
    return maps;
}

/* How much more neighbouring periods differ from cell to cell than their errors say; at least 1.
 * It keeps noise that the error maps lack from being taken for a departure from Brownian motion. */
static int measure_excess(const omt_area *area, const apparent_maps *maps, int periods, double *excess)
{
    size_t cells = omt_grid_cells(&area->result->grid);
    float *difference = malloc(2 * cells * sizeof *difference);
    int err = difference ? 0 : OMT_ENOMEM;
    *excess = 1;
    for (int p = 1; !err && p < periods; p++) {
        for (size_t i = 0; i < cells; i++) {
            difference[i] = maps->value[p][i] - maps->value[p - 1][i];
            difference[cells + i] = hypotf(maps->sigma[p][i], maps->sigma[p - 1][i]);
        }
        omt_statistics statistics;
        err = omt_statistics_compute(&statistics, area, difference, difference + cells);
        *excess = fmax(*excess, statistics.spread / statistics.cell_sigma);
    }
    free(difference);
    return err;
}

static void put_estimate(json_t *object, const char *name, double value, double sigma)
{
    char sigma_name[32];
    snprintf(sigma_name, sizeof sigma_name, "%s_sigma", name);
    json_object_set_new(object, name, omt_json_number(value));
    json_object_set_new(object, sigma_name, omt_json_number(sigma));
}

static void put_fits(json_t *report, const omt_transport_fit *fit)
{
    json_object_set_new(report, "verdict", json_string(omt_verdict_name(fit->verdict)));
    json_object_set_new(report, "level", json_real(OMT_FALSE_ALARM_LEVEL));
    for (int m = -1; m < OMT_MODELS; m++) {
        const omt_model_fit *one = m < 0 ? &fit->brownian : &fit->models[m];
        json_t *object = json_pack("{s:o}", "chi2", omt_json_number(one->chi2));
        put_estimate(object, m < 0 ? "D" : NAMES[m].diffusion, one->diffusion, one->diffusion_sigma);
        if (m >= 0)
            put_estimate(object, NAMES[m].shape, one->shape, one->shape_sigma);
        json_object_set_new(report, omt_verdict_name(OMT_VERDICT_IMMOBILE + m), object);
    }
}

json_t *omt_models_fit_area(const omt_area *area, const omt_periods *periods, const omt_memory *memory)
{
    apparent_maps maps = find_maps(area->result, periods->count);
    omt_apparent apparent[OMT_MAX_WAVEVECTORS];
    double excess;
    if (measure_excess(area, &maps, periods->count, &excess))
        return NULL;
    for (int p = 0; p < periods->count; p++) {
        omt_statistics s;
        if (omt_statistics_compute(&s, area, maps.value[p], maps.sigma[p]))
            return NULL;
        if (!isfinite(s.mean))
            return json_null();
        apparent[p] = (omt_apparent){periods->q2_per_um2[p], s.mean,
                                     hypot(excess * s.mean_sigma, SYSTEMATIC_SHARE * s.mean)};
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
            planes[m][n] = omt_result_add(result, n < 2 ? NAMES[m].diffusion_unit : NAMES[m].shape_unit,
                                          "%s_%s%s", omt_verdict_name(OMT_VERDICT_IMMOBILE + m),
                                          n < 2 ? NAMES[m].diffusion : NAMES[m].shape, n % 2 ? "_sigma" : "");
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
    for (size_t i = 0; i < omt_grid_cells(&result->grid); i++) {
        omt_apparent apparent[OMT_MAX_WAVEVECTORS];
        bool known = true;
        for (int p = 0; p < periods->count; p++) {
            apparent[p] = (omt_apparent){periods->q2_per_um2[p], maps.value[p][i], maps.sigma[p][i]};
            known &= isfinite(apparent[p].diffusion) && apparent[p].sigma > 0;
        }
        omt_transport_fit fit = known ? omt_transport_fit_all(transport, apparent) : (omt_transport_fit){0};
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
