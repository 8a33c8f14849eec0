/* Drives the kernels over a frame. It works in tiles of columns, so that the rows of one window, converted to
 * float, stay in cache while the window moves down. */
#include "sums.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { RING_BYTES = 900 << 10, LEAD = 16 };
/* If more of the pixels than this look hot, they are the sample's own grain, and are kept. */
static const double MOST_REPAIRED_SHARE = 0.005;

typedef struct {
    const omt_kernels *kernels;
    const omt_window *window;
    omt_rows loader;
    bool marking; /* sums marks of the bad pixels in place of the pixels */

    int tile_cells, ring_rows, stride;
    float *memory;
    float *ring, *zeros; /* the rows under the window, and one for those outside the frame */
    omt_lines lines;     /* their sums, for one row of cells */
    const float **rows;
} sweep;

static int min(int a, int b)
{
    return a < b ? a : b;
}

/* Tiles overlap by a window's length, so they are kept several windows wide even if the ring then spills. */
static int choose_tile_cells(const omt_window *window)
{
    int width_px = RING_BYTES / (int)sizeof(float) / window->y.taps.length;
    int cells = (int)fmax(width_px, 6 * window->x.taps.length) / window->grid.step_px + 1;
    int tiles = (window->grid.columns + cells - 1) / cells;
    return (window->grid.columns + tiles - 1) / tiles;
}

static int begin_sweep(sweep *s)
{
    const omt_window *window = s->window;
    s->tile_cells = choose_tile_cells(window);
    s->ring_rows = min(window->y.taps.length, window->height);
    int span_px = (s->tile_cells - 1) * window->grid.step_px + window->x.taps.length;
    /* An odd number of cache lines keeps the rows from competing for the same ones. */
    s->stride = omt_padded(span_px) + 2 * OMT_PADDING + 16;
    s->memory = aligned_alloc(64, (LEAD + (s->ring_rows + 4) * (size_t)s->stride) * sizeof(float));
    s->rows = malloc(window->y.taps.length * sizeof *s->rows);
    if (!s->memory || !s->rows)
        return OMT_ENOMEM;
    s->ring = s->memory + LEAD;
    s->zeros = s->ring + s->ring_rows * (size_t)s->stride;
    memset(s->zeros, 0, s->stride * sizeof(float));
    s->lines = (omt_lines){s->zeros + s->stride, s->zeros + 2 * s->stride, s->zeros + 3 * s->stride};
    return 0;
}

static float *ring_row(const sweep *s, int y)
{
    return s->ring + (y % s->ring_rows) * (size_t)s->stride;
}

/* Points at the rows under a window whose first row is `top`. */
static void gather_rows(sweep *s, int top)
{
    const float *row = ring_row(s, top < 0 ? 0 : top);
    for (int t = 0; t < s->window->y.taps.length; t++) {
        bool inside = top + t >= 0 && top + t < s->window->height;
        s->rows[t] = inside ? row : s->zeros;
        if (inside)
            row = row + s->stride == s->zeros ? s->ring : row + s->stride;
    }
}

static omt_lines advance(omt_lines lines, ptrdiff_t count)
{
    return (omt_lines){lines.plain + count, lines.re + count, lines.im + count};
}

static void sweep_tile(sweep *s, int column, int cells, omt_lines out)
{
    const omt_window *window = s->window;
    int step = window->grid.step_px, length = window->y.taps.length;
    int start = window->x.first_px + column * step, end = start + (cells - 1) * step + window->x.taps.length;
    int margin = start < 0 ? -start : 0, count = min(end, window->width) - start - margin;
    omt_lines_clear(s->lines, s->stride);

    for (int row = 0, loaded = 0; row < window->grid.rows; row++) {
        int top = window->y.first_px + row * step;
        for (loaded = loaded < top ? top : loaded; loaded < min(top + length, window->height); loaded++)
            if (s->marking)
                omt_rows_mark(&s->loader, loaded, start + margin, count, ring_row(s, loaded));
            else
                omt_rows_load(&s->loader, loaded, start + margin, count, ring_row(s, loaded));
        gather_rows(s, top);
        size_t pixel_bytes = omt_pixel_bytes(s->loader.image->type);
        omt_upcoming upcoming = {
            omt_image_pixel(s->loader.image, min(loaded, window->height - 1), start + margin),
            pixel_bytes * window->width, pixel_bytes, min(step, window->height - loaded)};
        s->kernels->sum_down(s->rows, &window->y.taps, count, advance(s->lines, margin), &upcoming);
        omt_lines_clear(advance(s->lines, margin + count), OMT_PADDING);
        s->kernels->sum_along(s->lines, &window->x.taps, step, cells,
                              advance(out, (ptrdiff_t)row * window->grid.columns + column));
    }
    s->loader.new_from_x = end;
}

/* Returns the three planes of sums as one allocation; NULL when memory is out. */
static float *sweep_frame(sweep *s)
{
    const omt_grid *grid = &s->window->grid;
    size_t cells = omt_grid_cells(grid);
    float *planes = malloc(3 * cells * sizeof *planes);
    for (int column = 0; planes && column < grid->columns; column += s->tile_cells)
        sweep_tile(s, column, min(s->tile_cells, grid->columns - column),
                   (omt_lines){planes, planes + cells, planes + 2 * cells});
    return planes;
}

static float *sweep_pixels(sweep *s)
{
    omt_rows fresh = s->loader;
    float *planes = sweep_frame(s);
    if (fresh.spike_adu == 0 || s->loader.hot <= MOST_REPAIRED_SHARE * s->window->width * s->window->height)
        return planes;
    free(planes);
    s->loader = fresh;
    s->loader.spike_adu = 0;
    return sweep_frame(s);
}

int omt_sums_compute(omt_sums *sums, const omt_kernels *kernels, const omt_window *window,
                     const omt_sensor *sensor, const omt_image *image)
{
    sweep s = {.kernels = kernels, .window = window, .loader = omt_rows_begin(kernels, image, sensor)};
    *sums = (omt_sums){0};
    float *planes = begin_sweep(&s) ? NULL : sweep_pixels(&s);
    if (planes) {
        size_t cells = omt_grid_cells(&window->grid);
        sums->lines = (omt_lines){planes, planes + cells, planes + 2 * cells};
        sums->faults =
            (omt_pixel_faults){.repaired = s.loader.repaired,
                               .grainy = s.loader.spike_adu == 0 && sensor->spike_adu > 0,
                               .clipped_at_adu = omt_rows_find_clipping(&s.loader) ? s.loader.limit : 0,
                               .stamp = s.loader.stamp};
        s.marking = true;
        sums->bad = s.loader.saw_bad ? sweep_frame(&s) : NULL;
    }
    free(s.memory);
    free(s.rows);
    if (planes && s.loader.saw_bad == (sums->bad != NULL))
        return 0;
    omt_sums_clear(sums);
    return OMT_ENOMEM;
}

void omt_pixel_faults_merge(omt_pixel_faults *worst, const omt_pixel_faults *more)
{
    worst->repaired = more->repaired > worst->repaired ? more->repaired : worst->repaired;
    worst->grainy |= more->grainy;
    worst->clipped_at_adu = fmaxf(worst->clipped_at_adu, more->clipped_at_adu);
    worst->stamp = more->stamp.width > worst->stamp.width ? more->stamp : worst->stamp;
}

void omt_sums_clear(omt_sums *sums)
{
    free(sums->lines.plain);
    free(sums->bad);
    *sums = (omt_sums){0};
}
