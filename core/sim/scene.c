/* The list of scenes, and the three that are simple formulas. */
#include "scene.h"

#include <math.h>
#include <string.h>

#include "base/layout.h"
#include "camera.h"
#include "scene_cell.h"

enum { RIM_SAMPLES = 10, SLOW_CLOCK_S = 60, FAST_CLOCK_S = 37 };

static omt_scene_point from_principal(double mean, double anisotropy, double theta_rad)
{
    double along = anisotropy * cos(2 * theta_rad), across = anisotropy * sin(2 * theta_rad);
    return (omt_scene_point){mean * (1 + along), mean * across, mean * (1 - along), 1};
}

static omt_scene_point uniform_at(const omt_scene *scene, double u, double v)
{
    (void)u, (void)v;
    return from_principal(1, scene->anisotropy, scene->theta_rad);
}

/* Eightfold from edge to edge, levelling off outside. */
static omt_scene_point gradient_at(const omt_scene *scene, double u, double v)
{
    (void)scene, (void)v;
    return from_principal(pow(8, 0.5 * tanh(2.4 * u) / tanh(1.2)), 0, 0);
}

static omt_scene_point tensor_at(const omt_scene *scene, double u, double v)
{
    (void)scene;
    double mean = exp(0.45 * sin(5 * u + 0.4) * cos(3.6 * v - 0.5));
    double anisotropy = 0.4 + 0.2 * sin(4.5 * v - 2 * u);
    return from_principal(mean, anisotropy, M_PI / 2 + 0.8 * sin(2.6 * u) + 0.5 * sin(3.4 * v + 0.3));
}

static const omt_scene_kind KINDS[] = {
    {"uniform", uniform_at, 1, 0, 1, 1, 0},
    {"gradient", gradient_at, 1, 64, 0.28, 3.5, 0},
    {"tensor", tensor_at, 4, 64, 0.25, 2.52, 0},
    {"cell", omt_cell_at, 4, 128, 0.04, 2.4, 0.5},
};

const char *omt_camera_scenes(void)
{
    return "uniform, gradient, tensor, cell";
}

int omt_scene_find(const omt_scene_kind **kind, const char *name, omt_error *error)
{
    for (size_t i = 0; i < sizeof KINDS / sizeof *KINDS; i++) {
        *kind = &KINDS[i];
        if (!strcmp(name, KINDS[i].name))
            return 0;
    }
    return OMT_FAIL(error, OMT_ENOTFOUND, "there is no scene '%.80s'; choose one of: %s", name,
                    omt_camera_scenes());
}

omt_scene omt_scene_make(const omt_scene_kind *kind, const omt_settings *settings, const omt_memory *memory)
{
    const omt_simulate_settings *simulate = &settings->simulate;
    double q = 2 * M_PI / omt_layout_period_um(&settings->pattern, 0);
    double typical =
        isnan(simulate->diffusion_um2_per_s) ? 1 / (q * q * memory->tau_s) : simulate->diffusion_um2_per_s;
    omt_scene scene = {.kind = kind,
                       .size_px = {simulate->width_px, simulate->height_px},
                       .typical_um2_per_s = typical,
                       .least_um2_per_s = typical * kind->least * (1 - simulate->anisotropy),
                       .most_um2_per_s = typical * kind->most * (1 + simulate->anisotropy),
                       .anisotropy = simulate->anisotropy,
                       .theta_rad = simulate->theta_deg * M_PI / 180,
                       .set_s = omt_layout_set_size(&settings->pattern) / simulate->rate_fps};
    return omt_scene_during(&scene, 0);
}

omt_scene omt_scene_during(const omt_scene *scene, int64_t set)
{
    omt_scene now = *scene;
    double update_s = scene->kind->update_s;
    now.time_s = update_s > 0 ? update_s * floor((double)set * scene->set_s / update_s) : 0;
    double slow = 2 * M_PI * now.time_s / SLOW_CLOCK_S, fast = 2 * M_PI * now.time_s / FAST_CLOCK_S;
    now.slow[0] = cos(slow), now.slow[1] = sin(slow);
    now.fast[0] = cos(fast), now.fast[1] = sin(fast);
    return now;
}

omt_scene_point omt_scene_at(const omt_scene *scene, double x_px, double y_px)
{
    omt_scene_point point = scene->kind->at(scene, (x_px + 0.5) / scene->size_px[0] - 0.5,
                                            (y_px + 0.5) / scene->size_px[1] - 0.5);
    point.dxx *= scene->typical_um2_per_s;
    point.dxy *= scene->typical_um2_per_s;
    point.dyy *= scene->typical_um2_per_s;
    return point;
}

/* Rises from 0 at the box's wall to 1 at the inner edge of the rim. */
static double presence(const omt_scene_box *box, int axis, double place_px)
{
    double inside_px = place_px - box->start_px[axis];
    double depth = fmin(inside_px, box->size_px[axis] - inside_px) / box->rim_px[axis];
    return depth >= 1 ? 1 : depth <= 0 ? 0 : 0.5 + 0.5 * erf(6 * depth - 3) / erf(3);
}

omt_scene_point omt_scene_in_box(const omt_scene *scene, const omt_scene_box *box, double x_px, double y_px)
{
    omt_scene_point point = omt_scene_at(scene, x_px, y_px);
    double share = presence(box, 0, x_px) * presence(box, 1, y_px);
    double plain = (1 - share) * scene->typical_um2_per_s;
    return (omt_scene_point){share * point.dxx + plain, share * point.dxy, share * point.dyy + plain,
                             share * point.brightness + 1 - share};
}

double omt_scene_detail_px(const omt_scene *scene, int axis)
{
    return (double)scene->size_px[axis] / scene->kind->detail;
}

double omt_scene_rim_px(const omt_scene *scene, int axis)
{
    return RIM_SAMPLES * omt_scene_detail_px(scene, axis);
}
