#include "window.h"

#include <math.h>
#include <stdlib.h>

static const double REACH_SIGMAS = 3;

static void fill_taps(omt_taps *taps, double sigma_px, double q, int power)
{
    double middle = (taps->length - 1) / 2.0, total = 0;
    for (int t = 0; t < taps->length; t++)
        total += exp(-0.5 * pow((t - middle) / sigma_px, 2));
    for (int t = 0; t < taps->length; t++) {
        double d = t - middle, w = pow(exp(-0.5 * pow(d / sigma_px, 2)) / total, power);
        taps->plain[t] = w;
        taps->cos[t] = w * cos(q * d);
        taps->sin[t] = w * sin(q * d);
    }
}

/* Sums over the taps from `begin` up to `end`, which are those inside the frame. */
static void sum_taps(const omt_taps *taps, double q, int begin, int end,
                     double complex sums[OMT_MOMENT_KINDS])
{
    for (int kind = 0; kind < OMT_MOMENT_KINDS; kind++)
        sums[kind] = 0;
    for (int t = begin; t < end; t++) {
        double complex e = cexp(-I * q * (t - (taps->length - 1) / 2.0)), term = taps->plain[t];
        for (int kind = 0; kind < OMT_MOMENT_KINDS; kind++) {
            if (kind == OMT_MOMENT_WW)
                term = (double)taps->plain[t] * taps->plain[t];
            sums[kind] += term;
            term *= e;
        }
    }
}

static int init_axis(omt_axis *axis, int size_px, int cells, double centre_px, int step_px, double sigma_px,
                     double q, int power)
{
    double half = centre_px - floor(centre_px);
    double reach = half + floor(fmax(0, fmin(REACH_SIGMAS * sigma_px - half, size_px)));
    int length = (int)(2 * reach) + 1, room = omt_padded(length + 1);
    axis->first_px = (int)(centre_px - reach);
    axis->taps.length = length;
    axis->taps.plain = calloc(3 * (size_t)room, sizeof(float));
    axis->moments = calloc((size_t)2 * OMT_MOMENT_KINDS * cells, sizeof(float));
    if (!axis->taps.plain || !axis->moments)
        return OMT_ENOMEM;
    axis->taps.cos = axis->taps.plain + room;
    axis->taps.sin = axis->taps.cos + room;
    fill_taps(&axis->taps, sigma_px, q, power);

    double complex sums[OMT_MOMENT_KINDS] = {0};
    for (int j = 0, last_begin = -1, last_end = -1; j < cells; j++) {
        int start = axis->first_px + j * step_px;
        int begin = start < 0 ? -start : 0, end = start + length > size_px ? size_px - start : length;
        if (begin != last_begin || end != last_end)
            sum_taps(&axis->taps, q, last_begin = begin, last_end = end, sums);
        for (int kind = 0; kind < OMT_MOMENT_KINDS; kind++) {
            /* Far smaller than rounding, and products of such values would be slow denormals. */
            bool negligible =
                cabs(sums[kind]) < 1e-7 * creal(sums[kind < OMT_MOMENT_WW ? OMT_MOMENT_W : OMT_MOMENT_WW]);
            axis->moments[2 * kind * cells + j] = negligible ? 0 : creal(sums[kind]);
            axis->moments[(2 * kind + 1) * cells + j] = negligible ? 0 : cimag(sums[kind]);
        }
    }
    return 0;
}

static int create(omt_window **out, int width, int height, double sigma_px, int step_px,
                  const double q_rad_per_px[2], int power)
{
    omt_window *window = *out = calloc(1, sizeof *window);
    if (!window)
        return OMT_ENOMEM;
    omt_grid grid = omt_grid_cover(width, height, step_px);
    *window = (omt_window){.width = width,
                           .height = height,
                           .sigma_px = sigma_px,
                           .q_rad_per_px = {q_rad_per_px[0], q_rad_per_px[1]},
                           .grid = grid};
    int err =
        init_axis(&window->x, width, grid.columns, grid.x0_px, step_px, sigma_px, q_rad_per_px[0], power);
    if (!err)
        err = init_axis(&window->y, height, grid.rows, grid.y0_px, step_px, sigma_px, q_rad_per_px[1], power);
    if (err)
        omt_window_destroy(out);
    return err;
}

int omt_window_create(omt_window **out, int width, int height, double sigma_px, int step_px,
                      const double q_rad_per_px[2])
{
    return create(out, width, height, sigma_px, step_px, q_rad_per_px, 1);
}

int omt_window_derive(omt_window **out, const omt_window *model, int power, int harmonic)
{
    double q[2] = {harmonic * model->q_rad_per_px[0], harmonic * model->q_rad_per_px[1]};
    return create(out, model->width, model->height, model->sigma_px, model->grid.step_px, q, power);
}

void omt_window_destroy(omt_window **window)
{
    if (!*window)
        return;
    free((*window)->masked);
    free((*window)->x.taps.plain);
    free((*window)->x.moments);
    free((*window)->y.taps.plain);
    free((*window)->y.moments);
    free(*window);
    *window = NULL;
}

/* The window and the carrier are separable, so a cell's moment is the product of its row's and its column's.
 */
static void multiply_axes(const omt_window *window, int kind, int row, int column, int count,
                          float *restrict re, float *restrict im)
{
    int rows = window->grid.rows, columns = window->grid.columns;
    float y_re = window->y.moments[2 * kind * rows + row],
          y_im = window->y.moments[(2 * kind + 1) * rows + row];
    const float *x_re = window->x.moments + 2 * kind * columns + column, *x_im = x_re + columns;
    for (int i = 0; i < count; i++)
        re[i] = x_re[i] * y_re - x_im[i] * y_im;
    for (int i = 0; im && i < count; i++)
        im[i] = x_re[i] * y_im + x_im[i] * y_re;
}

static void get_moment(const omt_window *window, int kind, int row, int column, int count, float *re,
                       float *im)
{
    if (!window->masked) {
        multiply_axes(window, kind, row, column, count, re, im);
        return;
    }
    size_t cells = omt_grid_cells(&window->grid);
    const float *from = window->masked + 2 * kind * cells + (size_t)row * window->grid.columns + column;
    memcpy(re, from, count * sizeof *re);
    if (im)
        memcpy(im, from + cells, count * sizeof *im);
}

void omt_window_unmasked_weight(const omt_window *window, int row, int column, int count, float *weight)
{
    multiply_axes(window, OMT_MOMENT_W, row, column, count, weight, NULL);
}

float omt_window_passes(const omt_window *window, int row, int column)
{
    float w, re, im;
    multiply_axes(window, OMT_MOMENT_W, row, column, 1, &w, NULL);
    multiply_axes(window, OMT_MOMENT_WE, row, column, 1, &re, &im);
    return sqrtf(re * re + im * im) / w;
}

void omt_window_moments(const omt_window *window, int row, int column, int count, omt_moments *moments)
{
    get_moment(window, OMT_MOMENT_W, row, column, count, moments->w, NULL);
    get_moment(window, OMT_MOMENT_WW, row, column, count, moments->ww, NULL);
    for (int n = 0; n < 2; n++)
        get_moment(window, OMT_MOMENT_WE + n, row, column, count, moments->we[n].re, moments->we[n].im);
    for (int n = 0; n < 3; n++)
        get_moment(window, OMT_MOMENT_WWE + n, row, column, count, moments->wwe[n].re, moments->wwe[n].im);
}

omt_thinning omt_window_thin(const omt_window *window, int most)
{
    int down = (window->grid.rows - 1) / most + 1, across = (window->grid.columns - 1) / most + 1;
    double reach = 2 * sqrt(M_PI) * window->sigma_px / window->grid.step_px;
    return (omt_thinning){down, across, fmax(1, reach / down) * fmax(1, reach / across)};
}
