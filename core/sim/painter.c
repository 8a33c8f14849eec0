/* Splines and carrier are both separable. Painting does the work along x, for each row of the mesh; a row of
 * pixels is then a mixture of four of these strips. */
#include "painter.h"

#include <stdlib.h>

#include "vector.h"

enum { TAPS = 4, PARTS = 3 }; /* a strip holds the mean, and the fringe's real and imaginary parts */

typedef struct {
    int first;
    float weight[TAPS];
} stencil;

struct omt_painter {
    const omt_rig *rig;
    omt_mesh mesh;
    int width;
    bool uniform, with_mean;
    double qy_rad_per_px;
    double complex *carrier; /* along x, with depth and phase */
    stencil *columns;
    float *strips, *row;
};

static stencil stencil_at(const omt_mesh *mesh, int axis, int pixel)
{
    double place = (pixel - mesh->start_px[axis]) / mesh->spacing_px[axis];
    double t = place - floor(place), s = 1 - t;
    return (stencil){
        (int)floor(place) - 1,
        {s * s * s / 6, 2.0 / 3 - t * t * (1 - t / 2), 2.0 / 3 - s * s * (1 - s / 2), t * t * t / 6}};
}

int omt_painter_create(omt_painter **out, const omt_rig *rig, const omt_mesh *mesh, bool with_mean)
{
    omt_painter *painter = *out = calloc(1, sizeof *painter);
    if (!painter)
        return OMT_ENOMEM;
    painter->rig = rig;
    painter->with_mean = with_mean;
    int width = painter->width = rig->scene.size_px[0];
    painter->carrier = calloc(width, sizeof *painter->carrier);
    painter->columns = calloc(width, sizeof *painter->columns);
    painter->strips = calloc((size_t)(mesh ? mesh->nodes[1] : 1) * PARTS * width, sizeof *painter->strips);
    painter->row = calloc(width, sizeof *painter->row);
    if (!painter->carrier || !painter->columns || !painter->strips || !painter->row) {
        omt_painter_destroy(out);
        return OMT_ENOMEM;
    }
    if (!mesh)
        return 0;
    painter->mesh = *mesh;
    for (int x = 0; x < width; x++)
        painter->columns[x] = stencil_at(mesh, 0, x);
    return 0;
}

void omt_painter_destroy(omt_painter **painter)
{
    if (!*painter)
        return;
    free((*painter)->carrier);
    free((*painter)->columns);
    free((*painter)->strips);
    free((*painter)->row);
    free(*painter);
    *painter = NULL;
}

static void set_carrier(omt_painter *painter, const omt_layout_slot *slot)
{
    const omt_settings *settings = &painter->rig->settings;
    double pixel_um = settings->camera.pixel_size_um;
    painter->qy_rad_per_px = slot->q_rad_per_um[1] * pixel_um;
    for (int x = 0; x < painter->width; x++)
        painter->carrier[x] =
            settings->pattern.depth * cexp(I * (slot->q_rad_per_um[0] * pixel_um * x + slot->phase_rad));
}

static void put(const omt_painter *painter, float *strip, int x, float mean, double complex fringe)
{
    double complex wave = fringe * painter->carrier[x];
    strip[x] = painter->with_mean ? mean : 0;
    strip[x + painter->width] = creal(wave);
    strip[x + 2 * painter->width] = cimag(wave);
}

void omt_painter_paint_uniform(omt_painter *painter, const omt_layout_slot *slot, double complex response)
{
    painter->uniform = true;
    set_carrier(painter, slot);
    for (int x = 0; x < painter->width; x++)
        put(painter, painter->strips, x, 1, response);
}

void omt_painter_paint_splines(omt_painter *painter, const omt_layout_slot *slot, const float *mean,
                               const float complex *fringe)
{
    const omt_mesh *mesh = &painter->mesh;
    painter->uniform = false;
    set_carrier(painter, slot);
    int end = stencil_at(mesh, 1, painter->rig->scene.size_px[1] - 1).first + TAPS;
    for (int node = stencil_at(mesh, 1, 0).first; node < end; node++)
        for (int x = 0; x < painter->width; x++) {
            const stencil *taps = &painter->columns[x];
            int first = node * mesh->nodes[0] + taps->first;
            float level = 0;
            float complex wave = 0;
            for (int k = 0; k < TAPS; k++) {
                level += taps->weight[k] * mean[first + k];
                wave += taps->weight[k] * fringe[first + k];
            }
            put(painter, painter->strips + (size_t)node * PARTS * painter->width, x, level, wave);
        }
}

OMT_VECTORISED static void add_strip(const float *restrict strip, int width, float weight, float cosine,
                                     float sine, float *restrict row)
{
    for (int x = 0; x < width; x++)
        row[x] += weight * (strip[x] + cosine * strip[x + width] - sine * strip[x + 2 * width]);
}

const float *omt_painter_row(omt_painter *painter, int y)
{
    stencil taps = painter->uniform ? (stencil){0, {1}} : stencil_at(&painter->mesh, 1, y);
    float cosine = cos(painter->qy_rad_per_px * y), sine = sin(painter->qy_rad_per_px * y);
    memset(painter->row, 0, painter->width * sizeof *painter->row);
    for (int k = 0; k < (painter->uniform ? 1 : TAPS); k++)
        add_strip(painter->strips + (size_t)(taps.first + k) * PARTS * painter->width, painter->width,
                  taps.weight[k], cosine, sine, painter->row);
    return painter->row;
}
