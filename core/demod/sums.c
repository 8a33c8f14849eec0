/* Drives the kernels over a frame, from top to bottom: bands of rows become lines, lines are summed along the
 * rows, and a few of those make each row of cells. All but the pixels stays in cache. */
#include "sums.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/floats.h"

enum { LEAD = 16, LONGEST_RUN_PX = 256, RUN_STRIDE = LEAD + LONGEST_RUN_PX + OMT_PADDING };
/* If more of the pixels than this look hot, they are the sample's own grain, and are kept. */
static const double MOST_REPAIRED_SHARE = 0.005;

typedef struct {
    int from, to;
} span;

typedef struct {
    const omt_kernels *kernels;
    const omt_window *window;
    omt_rows loader;
    bool marking;    /* sums marks of the bad pixels in place of the pixels */
    span *bad_spans; /* for each band, the columns in which the loader saw some */

    float *memory, *run; /* the second: a run of each row of a band, once loaded */
    size_t cleared_bytes;
    omt_descent descent;
    omt_lines line; /* as the descent's, but from where the first window starts */
    float *ring;    /* the last lines, summed along; and zeros, for those outside the frame */
    int ring_lines;
    omt_lines *rungs;
} sweep;

static int min(int a, int b)
{
    return a < b ? a : b;
}

static int begin_sweep(sweep *s)
{
    const omt_window *window = s->window;
    int lead = omt_padded(abs(window->left_px)) + OMT_PADDING;
    size_t carried = (size_t)omt_padded(window->width) * OMT_CARRIED,
           line = 2 * lead + omt_padded(window->width + window->grid.step_px + window->along.length) + LEAD;
    s->ring_lines = min(window->down.longest, window->down.lines);
    size_t one_in_ring = 3 * (size_t)omt_padded(window->grid.columns),
           cleared = carried + 3 * line + one_in_ring * (1 + s->ring_lines);
    s->cleared_bytes = cleared * sizeof(float);
    s->memory = omt_floats_allocate(cleared + (size_t)window->down.band_px * RUN_STRIDE);
    s->rungs = malloc(window->down.longest * sizeof *s->rungs);
    s->bad_spans = calloc(window->down.lines, sizeof *s->bad_spans);
    if (!s->memory || !s->rungs || !s->bad_spans)
        return OMT_ENOMEM;
    float *start = s->memory + carried + lead;
    s->line = (omt_lines){start, start + line, start + 2 * line};
    s->descent = (omt_descent){&window->down.spline, s->memory, omt_lines_at(s->line, -window->left_px)};
    s->ring = s->memory + cleared - one_in_ring * s->ring_lines;
    s->run = s->memory + cleared + LEAD;
    return 0;
}

static omt_lines ring_line(const sweep *s, int line)
{
    ptrdiff_t length = omt_padded(s->window->grid.columns);
    float *plain =
        s->ring + 3 * length * (line < 0 || line >= s->window->down.lines ? -1 : line % s->ring_lines);
    return (omt_lines){plain, plain + length, plain + 2 * length};
}

static int band_top(const sweep *s, int band)
{
    return s->window->down.top_px + band * s->window->down.band_px;
}

/* Sums the columns from x up to `end` the careful way. */
static void load_and_sum(sweep *s, int band, int x, int end)
{
    const omt_ladder *down = &s->window->down;
    int count = min(end, s->window->width) - x, bad_before = s->loader.bad;
    for (int row = 0; count < LONGEST_RUN_PX && row < down->band_px; row++)
        omt_rows_prefetch_run(&s->loader, band_top(s, band) + row, x ? x - 1 : 0, count + 2 * OMT_STRIP_PX);
    for (int row = 0, y = band_top(s, band); row < down->band_px; row++, y++) {
        float *values = s->run + row * RUN_STRIDE;
        omt_rows_prefetch_run(&s->loader, y + down->band_px, x, count);
        if (y < 0 || y >= s->window->height)
            memset(values, 0, (end - x) * sizeof *values);
        else if (s->marking)
            omt_rows_mark(&s->loader, y, x, count, values);
        else
            omt_rows_load(&s->loader, y, x, count, values);
    }
    span *bad = &s->bad_spans[band];
    if (s->loader.bad > bad_before)
        *bad = (span){bad->to ? bad->from : x, end};
    if (down->band_px > 1) {
        s->kernels->sum_down(&s->descent, s->run, RUN_STRIDE, x, end);
    } else {
        memcpy(s->descent.out.plain + x, s->run, count * sizeof(float));
        memcpy(s->descent.out.re + x, s->run, count * sizeof(float));
    }
}

/* Where suspect strips follow each other, the careful way takes ever longer runs. */
static void sum_raw(sweep *s, int band, int x, int end)
{
    const omt_ladder *down = &s->window->down;
    for (int run = 0; x < end; x += run) {
        omt_band raw = omt_rows_offer_band(&s->loader, band_top(s, band), down->band_px);
        int stop = s->kernels->sum_raw_down[s->loader.image->type](&s->descent, &raw, x, end);
        s->loader.peak = raw.peak;
        run = min(stop > x || !run ? OMT_STRIP_PX : 2 * run, LONGEST_RUN_PX);
        if ((x = stop) < end)
            load_and_sum(s, band, x, min(x + run, end));
    }
}

static void sum_zeros(sweep *s, int x, int end)
{
    if (s->window->down.band_px > 1)
        s->kernels->sum_down(&s->descent, NULL, 0, x, end);
    else
        omt_lines_clear(omt_lines_at(s->descent.out, x), end - x);
}

static void sum_band(sweep *s, int band)
{
    const omt_ladder *down = &s->window->down;
    unsigned char kinds[OMT_MAX_SIDE_PX / OMT_STRIP_PX + 1];
    int strips = (s->window->width + OMT_STRIP_PX - 1) / OMT_STRIP_PX;
    omt_rows_prefetch_pages(&s->loader, band_top(s, band + 2) + 1);
    omt_rows_survey_band(&s->loader, band_top(s, band), down->band_px, kinds);
    for (int i = 0; s->marking && i < strips; i++) {
        bool bad = i * OMT_STRIP_PX >= s->bad_spans[band].from && i * OMT_STRIP_PX < s->bad_spans[band].to;
        kinds[i] = bad ? kinds[i] | OMT_STRIP_CHANGED : 0;
    }
    for (int first = 0, after = 0; first < strips; first = after) {
        int kind = kinds[first],
            most = kind & OMT_STRIP_CHANGED ? min(strips, first + LONGEST_RUN_PX / OMT_STRIP_PX) : strips;
        bool alike = !first && !memcmp(kinds, kinds + 1, most - 1); /* as most are */
        for (after = alike ? most : after; after < most && kinds[after] == kind;)
            after++;
        if (!(kind & OMT_STRIP_SEEN))
            sum_zeros(s, first * OMT_STRIP_PX, after * OMT_STRIP_PX);
        else
            (kind & OMT_STRIP_CHANGED ? load_and_sum : sum_raw)(s, band, first * OMT_STRIP_PX,
                                                                after * OMT_STRIP_PX);
    }
}

/* Returns the three planes of sums as one allocation; NULL when memory is out. */
static float *sweep_frame(sweep *s)
{
    const omt_window *window = s->window;
    const omt_grid *grid = &window->grid;
    size_t stride = omt_floats_stride(omt_grid_cells(grid));
    float *planes = omt_floats_allocate(3 * stride);
    memset(s->memory, 0, s->cleared_bytes);
    for (int row = 0, line = 0; planes && row < grid->rows; row++) {
        const omt_taps *taps = &window->down.rungs[row % window->down.phases].taps;
        int first = omt_ladder_first_line(&window->down, row);
        for (; line < min(first + taps->length, window->down.lines); line++) {
            sum_band(s, line);
            if (line >= first)
                s->kernels->sum_along(s->line, &window->along, grid->step_px, grid->columns,
                                      ring_line(s, line));
        }
        for (int t = 0; t < taps->length; t++)
            s->rungs[t] = ring_line(s, first + t);
        s->kernels->sum_lines(s->rungs, taps, grid->columns,
                              omt_lines_at((omt_lines){planes, planes + stride, planes + 2 * stride},
                                           (ptrdiff_t)row * grid->columns));
    }
    return planes;
}

static void find_clipping(sweep *s, omt_pixel_faults *faults)
{
    if (!omt_rows_find_clipping(&s->loader))
        return;
    faults->clipped_at_adu = s->loader.limit;
    for (int band = 0; band < s->window->down.lines; band++)
        s->bad_spans[band] = (span){0, s->window->width};
}

static float *sweep_pixels(sweep *s)
{
    omt_rows fresh = s->loader;
    float *planes = sweep_frame(s);
    if (fresh.spike_adu == 0 || s->loader.hot <= MOST_REPAIRED_SHARE * s->window->width * s->window->height)
        return planes;
    omt_floats_free(planes);
    s->loader = fresh;
    s->loader.spike_adu = 0;
    memset(s->bad_spans, 0, s->window->down.lines * sizeof *s->bad_spans);
    return sweep_frame(s);
}

int omt_sums_compute(omt_sums *sums, const omt_kernels *kernels, const omt_window *window,
                     const omt_sensor *sensor, const omt_image *image)
{
    sweep s = {.kernels = kernels, .window = window, .loader = omt_rows_begin(kernels, image, sensor)};
    *sums = (omt_sums){0};
    float *planes = begin_sweep(&s) ? NULL : sweep_pixels(&s);
    if (planes) {
        size_t stride = omt_floats_stride(omt_grid_cells(&window->grid));
        sums->lines = (omt_lines){planes, planes + stride, planes + 2 * stride};
        sums->faults = (omt_pixel_faults){.repaired = s.loader.repaired,
                                          .grainy = s.loader.spike_adu == 0 && sensor->spike_adu > 0,
                                          .stamp = s.loader.stamp};
        find_clipping(&s, &sums->faults);
        s.marking = true;
        sums->bad = s.loader.bad ? sweep_frame(&s) : NULL;
    }
    omt_floats_free(s.memory);
    free(s.rungs);
    free(s.bad_spans);
    if (planes && (sums->bad || !s.loader.bad))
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
    omt_floats_free(sums->lines.plain);
    omt_floats_free(sums->bad);
    *sums = (omt_sums){0};
}
