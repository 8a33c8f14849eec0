/* The scene itself at the centre of each cell: no window, no blur and no memory smooth it. */
#include "truth.h"

enum { MAP_D, MAP_DXX, MAP_DXY, MAP_DYY, MAP_A, MAP_THETA, MAP_VX, MAP_VY, MAPS };

static const struct {
    const char *name, *unit;
} LABELS[MAPS] = {
    {"D", OMT_UNIT_DIFFUSION},
    {"Dxx", OMT_UNIT_DIFFUSION},
    {"Dxy", OMT_UNIT_DIFFUSION},
    {"Dyy", OMT_UNIT_DIFFUSION},
    {"A", ""},
    {"theta", "deg"},
    {"vx", "um/s"},
    {"vy", "um/s"},
};

static void describe(const omt_rig *rig, omt_scene_point point, float values[MAPS])
{
    double mean = (point.dxx + point.dyy) / 2, half_difference = (point.dxx - point.dyy) / 2;
    values[MAP_D] = mean;
    values[MAP_DXX] = point.dxx;
    values[MAP_DXY] = point.dxy;
    values[MAP_DYY] = point.dyy;
    values[MAP_A] = mean > 0 ? hypot(half_difference, point.dxy) / mean : 0;
    values[MAP_THETA] = fmodf(180 + atan2(point.dxy, half_difference) * 90 / M_PI, 180);
    values[MAP_VX] = rig->drift_um_per_s[0];
    values[MAP_VY] = rig->drift_um_per_s[1];
}

int omt_truth_add(const omt_rig *rig, omt_result *result, const char *suffix, omt_error *error)
{
    int count = omt_scene_drifts(&rig->settings.simulate) ? MAPS : MAP_VX;
    if (result->map_count + count > OMT_MAX_MAPS)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "the true maps would take the result past %d maps; use fewer wavevectors",
                        OMT_MAX_MAPS);
    float *maps[MAPS];
    for (int m = 0; m < count; m++) {
        maps[m] = omt_result_add(result, LABELS[m].unit, "%s%s", LABELS[m].name, suffix);
        if (!maps[m])
            return OMT_FAIL_MEMORY(error);
    }
    const omt_grid *grid = &result->grid;
    omt_scene scene = omt_scene_during(&rig->scene, result->set);
    for (int i = 0; i < grid->rows; i++)
        for (int j = 0; j < grid->columns; j++) {
            float values[MAPS];
            describe(rig,
                     omt_scene_at(&scene, grid->x0_px + j * grid->step_px, grid->y0_px + i * grid->step_px),
                     values);
            for (int m = 0; m < count; m++)
                maps[m][(size_t)i * grid->columns + j] = values[m];
        }
    return 0;
}
