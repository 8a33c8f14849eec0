/* Splines and carrier are both separable. Painting does the work along x, for each row of the mesh; a row of
 * pixels is then a mixture of four of these strips. */
#include "canvas.h"

#include <stdlib.h>

#include "vector.h"

enum { TAPS = 4, PARTS = 3 }; /* a strip holds the mean, and the fringe's real and imaginary parts */

typedef struct {
    int first;
    float weight[TAPS];
} stencil;

struct omt_canvas {
    const omt_rig *rig;
    omt_mesh mesh;
    int width;
    bool uniform;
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

int omt_canvas_create(omt_canvas **out, const omt_rig *rig, const omt_mesh *mesh)
{
    omt_canvas *canvas = *out = calloc(1, sizeof *canvas);
    if (!canvas)
        return OMT_ENOMEM;
    canvas->rig = rig;
    int width = canvas->width = rig->scene.size_px[0];
    canvas->carrier = calloc(width, sizeof *canvas->carrier);
    canvas->columns = calloc(width, sizeof *canvas->columns);
    canvas->strips = calloc((size_t)(mesh ? mesh->nodes[1] : 1) * PARTS * width, sizeof *canvas->strips);
    canvas->row = calloc(width, sizeof *canvas->row);
    if (!canvas->carrier || !canvas->columns || !canvas->strips || !canvas->row) {
        omt_canvas_destroy(out);
        return OMT_ENOMEM;
    }
    if (!mesh)
        return 0;
    canvas->mesh = *mesh;
    for (int x = 0; x < width; x++)
        canvas->columns[x] = stencil_at(mesh, 0, x);
    return 0;
}

void omt_canvas_destroy(omt_canvas **canvas)
{
    if (!*canvas)
        return;
    free((*canvas)->carrier);
    free((*canvas)->columns);
    free((*canvas)->strips);
    free((*canvas)->row);
    free(*canvas);
    *canvas = NULL;
}

static void set_carrier(omt_canvas *canvas, const omt_layout_slot *slot)
{
    const omt_settings *settings = &canvas->rig->settings;
    double pixel_um = settings->camera.pixel_size_um;
    canvas->qy_rad_per_px = slot->q_rad_per_um[1] * pixel_um;
    for (int x = 0; x < canvas->width; x++)
        canvas->carrier[x] =
            settings->pattern.depth * cexp(I * (slot->q_rad_per_um[0] * pixel_um * x + slot->phase_rad));
}

static void put(const omt_canvas *canvas, float *strip, int x, float mean, double complex fringe)
{
    double complex wave = fringe * canvas->carrier[x];
    strip[x] = mean;
    strip[x + canvas->width] = creal(wave);
    strip[x + 2 * canvas->width] = cimag(wave);
}

void omt_canvas_paint_uniform(omt_canvas *canvas, const omt_layout_slot *slot, double complex response)
{
    canvas->uniform = true;
    set_carrier(canvas, slot);
    for (int x = 0; x < canvas->width; x++)
        put(canvas, canvas->strips, x, 1, response);
}

void omt_canvas_paint_splines(omt_canvas *canvas, const omt_layout_slot *slot, const float *mean,
                              const float complex *fringe)
{
    const omt_mesh *mesh = &canvas->mesh;
    canvas->uniform = false;
    set_carrier(canvas, slot);
    int end = stencil_at(mesh, 1, canvas->rig->scene.size_px[1] - 1).first + TAPS;
    for (int node = stencil_at(mesh, 1, 0).first; node < end; node++)
        for (int x = 0; x < canvas->width; x++) {
            const stencil *taps = &canvas->columns[x];
            int first = node * mesh->nodes[0] + taps->first;
            float level = 0;
            float complex wave = 0;
            for (int k = 0; k < TAPS; k++) {
                level += taps->weight[k] * mean[first + k];
                wave += taps->weight[k] * fringe[first + k];
            }
            put(canvas, canvas->strips + (size_t)node * PARTS * canvas->width, x, level, wave);
        }
}

OMT_VECTORISED static void add_strip(const float *restrict strip, int width, float weight, float cosine,
                                     float sine, float *restrict row)
{
    for (int x = 0; x < width; x++)
        row[x] += weight * (strip[x] + cosine * strip[x + width] - sine * strip[x + 2 * width]);
}

const float *omt_canvas_row(omt_canvas *canvas, int y)
{
    stencil taps = canvas->uniform ? (stencil){0, {1}} : stencil_at(&canvas->mesh, 1, y);
    float cosine = cos(canvas->qy_rad_per_px * y), sine = sin(canvas->qy_rad_per_px * y);
    memset(canvas->row, 0, canvas->width * sizeof *canvas->row);
    for (int k = 0; k < (canvas->uniform ? 1 : TAPS); k++)
        add_strip(canvas->strips + (size_t)(taps.first + k) * PARTS * canvas->width, canvas->width,
                  taps.weight[k], cosine, sine, canvas->row);
    return canvas->row;
}
