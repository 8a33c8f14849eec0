/* Sizes the box, and tabulates the scene in it. */
#include "arena.h"

#include <stdlib.h>

enum { MAX_SIDE_PX = 1 << 15, MAX_CELLS = 1 << 25, CELLS_PER_DETAIL = 4 };

typedef struct {
    float xx, xy, yy;
} tensor;

int omt_arena_init(omt_arena *arena, const omt_rig *rig, const omt_plan *plan, int halo_px, omt_error *error)
{
    *arena = (omt_arena){.rig = rig, .halo_px = halo_px, .time_s = NAN};
    const omt_scene *scene = &rig->scene;
    double cells[2] = {1, 1}, *size_px = arena->box.size_px;
    for (int axis = 0; axis < 2; axis++) {
        double rim_px = arena->box.rim_px[axis] = scene->kind->detail ? omt_scene_rim_px(scene, axis) : 0;
        double margin_px = halo_px + ceil(fmax(plan->reach_px, plan->reach_px / 2 + rim_px));
        arena->box.start_px[axis] = -0.5 - margin_px;
        size_px[axis] = scene->size_px[axis] + 2 * margin_px;
        if (scene->kind->detail)
            cells[axis] = size_px[axis] * ceil(CELLS_PER_DETAIL / omt_scene_detail_px(scene, axis));
    }
    if (fmax(size_px[0], size_px[1]) > MAX_SIDE_PX || cells[0] * cells[1] > MAX_CELLS)
        return OMT_FAIL(
            error, OMT_ELIMIT,
            "the tracers need a box of %.0f x %.0f pixels with %.3g cells, and the limits are %d a side and "
            "%d cells; lower simulate.width_px, height_px, blur_um or diffusion_um2_per_s",
            size_px[0], size_px[1], cells[0] * cells[1], MAX_SIDE_PX, MAX_CELLS);
    for (int axis = 0; axis < 2; axis++) {
        arena->cells[axis] = (int)cells[axis];
        arena->view_px[axis] = scene->size_px[axis] + 2 * halo_px;
    }
    return 0;
}

void omt_arena_release(omt_arena *arena)
{
    free(arena->ground);
    free(arena->brightness);
    arena->ground = NULL;
    arena->brightness = NULL;
    arena->time_s = NAN;
}

static void sample_tensors(const omt_arena *arena, const omt_scene *scene, tensor *tensors)
{
    const omt_scene_box *box = &arena->box;
    for (int row = 0; row < arena->cells[1]; row++)
        for (int column = 0; column < arena->cells[0]; column++) {
            double x_px = box->start_px[0] + (column + 0.5) * box->size_px[0] / arena->cells[0];
            double y_px = box->start_px[1] + (row + 0.5) * box->size_px[1] / arena->cells[1];
            omt_scene_point point = scene->kind->detail ? omt_scene_in_box(scene, box, x_px, y_px)
                                                        : omt_scene_at(scene, x_px, y_px);
            tensors[row * arena->cells[0] + column] = (tensor){point.dxx, point.dxy, point.dyy};
        }
}

static omt_ground ground_at(const omt_arena *arena, const tensor *tensors, int row, int column)
{
    int columns = arena->cells[0], rows = arena->cells[1];
    double pixel_um = arena->rig->settings.camera.pixel_size_um;
    double width_um = arena->box.size_px[0] * pixel_um, height_um = arena->box.size_px[1] * pixel_um;
    tensor here = tensors[row * columns + column];
    tensor left = tensors[row * columns + (column + columns - 1) % columns];
    tensor right = tensors[row * columns + (column + 1) % columns];
    tensor above = tensors[(row + rows - 1) % rows * columns + column];
    tensor below = tensors[(row + 1) % rows * columns + column];
    double per_dx = columns / (2 * width_um), per_dy = rows / (2 * height_um);
    double divergence_x = (right.xx - left.xx) * per_dx + (below.xy - above.xy) * per_dy;
    double divergence_y = (right.xy - left.xy) * per_dx + (below.yy - above.yy) * per_dy;
    double xx = sqrtf(here.xx), yx = xx > 0 ? here.xy / xx : 0, yy = sqrt(fmax(0, here.yy - yx * yx));
    return (omt_ground){xx / width_um, yx / height_um, yy / height_um,
                        (arena->rig->drift_um_per_s[0] + divergence_x) / width_um,
                        (arena->rig->drift_um_per_s[1] + divergence_y) / height_um};
}

int omt_arena_load(omt_arena *arena, int64_t set)
{
    omt_scene scene = omt_scene_during(&arena->rig->scene, set);
    if (scene.time_s == arena->time_s)
        return 0;
    omt_arena_release(arena);
    size_t cells = (size_t)arena->cells[0] * arena->cells[1];
    arena->ground = calloc(cells, sizeof *arena->ground);
    arena->brightness = calloc((size_t)arena->view_px[0] * arena->view_px[1], sizeof *arena->brightness);
    tensor *tensors = arena->ground && arena->brightness ? calloc(cells, sizeof *tensors) : NULL;
    if (!tensors)
        return OMT_ENOMEM;
    sample_tensors(arena, &scene, tensors);
    for (int row = 0; row < arena->cells[1]; row++)
        for (int column = 0; column < arena->cells[0]; column++)
            arena->ground[row * arena->cells[0] + column] = ground_at(arena, tensors, row, column);
    free(tensors);
    for (int y = 0; y < arena->view_px[1]; y++)
        for (int x = 0; x < arena->view_px[0]; x++)
            arena->brightness[y * arena->view_px[0] + x] =
                omt_scene_at(&scene, x - arena->halo_px, y - arena->halo_px).brightness;
    arena->time_s = scene.time_s;
    return 0;
}
