#include "result.h"

#include <assert.h>
#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "floats.h"

enum { RESULT_VERSION = 1 };

omt_result *omt_result_create(const omt_grid *grid, double pixel_size_um)
{
    omt_result *result = calloc(1, sizeof *result);
    if (!result)
        return NULL;
    atomic_init(&result->holders, 1);
    result->grid = *grid;
    result->pixel_size_um = pixel_size_um;
    result->time_s = NAN;
    result->report = json_pack("{s:{}, s:[]}", "summary", "warnings");
    if (!result->report)
        omt_result_destroy(&result);
    return result;
}

omt_result *omt_result_hold(omt_result *result)
{
    atomic_fetch_add(&result->holders, 1);
    return result;
}

void omt_result_destroy(omt_result **result)
{
    omt_result *r = *result;
    *result = NULL;
    if (!r || atomic_fetch_sub(&r->holders, 1) > 1)
        return;
    for (int i = 0; i < r->map_count; i++)
        omt_floats_free(r->maps[i].values);
    json_decref(r->report);
    free(r);
}

float *omt_result_add(omt_result *result, const char *unit, const char *name_format, ...)
{
    assert(result->map_count < OMT_MAX_MAPS);
    omt_map *map = &result->maps[result->map_count];
    map->values = omt_floats_allocate(omt_grid_cells(&result->grid));
    if (!map->values)
        return NULL;
    map->unit = unit;
    va_list arguments;
    va_start(arguments, name_format);
    vsnprintf(map->name, sizeof map->name, name_format, arguments);
    va_end(arguments);
    result->map_count++;
    return map->values;
}

size_t omt_result_bytes(const omt_result *result)
{
    return sizeof *result + result->map_count * omt_grid_cells(&result->grid) * sizeof(float);
}

const omt_map *omt_result_find(const omt_result *result, const char *name)
{
    for (int i = 0; i < result->map_count; i++)
        if (!strcmp(result->maps[i].name, name))
            return &result->maps[i];
    return NULL;
}

json_t *omt_result_describe(const omt_result *result)
{
    const omt_grid *grid = &result->grid;
    json_t *maps = json_array();
    for (int i = 0; i < result->map_count; i++)
        json_array_append_new(
            maps, json_pack("{s:s, s:s}", "name", result->maps[i].name, "unit", result->maps[i].unit));
    json_t *description =
        json_pack("{s:i, s:I, s:I, s:o, s:[i, i], s:{s:f, s:f, s:i}, s:o, s:o}", "version", RESULT_VERSION,
                  "sequence", (json_int_t)result->sequence, "set", (json_int_t)result->set, "time_s",
                  omt_json_number(result->time_s), "shape", grid->rows, grid->columns, "grid", "x0_px",
                  grid->x0_px, "y0_px", grid->y0_px, "step_px", grid->step_px, "pixel_size_um",
                  omt_json_number(result->pixel_size_um), "maps", maps);
    json_object_update(description, result->report);
    return description;
}
