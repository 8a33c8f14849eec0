#include "window.h"

#include <math.h>
#include <stdlib.h>

#include "base/wide.h"

/* Sums over the weights from `begin` up to `end`, which are those inside the frame. */
static void sum_profile(const omt_profile *profile, double centre_px, double q, int begin, int end,
                        double complex sums[OMT_MOMENT_KINDS])
{
    for (int kind = 0; kind < OMT_MOMENT_KINDS; kind++)
        sums[kind] = 0;
    for (int t = begin; t < end; t++) {
        double complex e = cexp(-I * q * (profile->first_px + t - centre_px)), term = profile->weights[t];
        for (int kind = 0; kind < OMT_MOMENT_KINDS; kind++) {
            if (kind == OMT_MOMENT_WW)
                term = profile->weights[t] * profile->weights[t];
            sums[kind] += term;
            term *= e;
        }
    }
}

/* Along one axis, the cells that share a profile: every `stride`-th from `first`, which lies
 * at `centre_px`. */
typedef struct {
    int size_px, cells, first, stride, stride_px;
    double centre_px, q;
} family;

static void fill_moments(float *moments, const family *f, const omt_profile *profile)
{
    double complex sums[OMT_MOMENT_KINDS] = {0};
    for (int j = f->first, start = profile->first_px, last_begin = -1, last_end = -1; j < f->cells;
         j += f->stride, start += f->stride_px) {
        int begin = start < 0 ? -start : 0, end = (int)fmin(f->size_px - start, profile->length);
        if (begin != last_begin || end != last_end)
            sum_profile(profile, f->centre_px, f->q, last_begin = begin, last_end = end, sums);
        for (int kind = 0; kind < OMT_MOMENT_KINDS; kind++) {
            /* Far smaller than rounding, and products of such values would be slow denormals. */
            bool negligible =
                cabs(sums[kind]) < 1e-7 * creal(sums[kind < OMT_MOMENT_WW ? OMT_MOMENT_W : OMT_MOMENT_WW]);
            moments[2 * kind * f->cells + j] = negligible ? 0 : creal(sums[kind]);
            moments[(2 * kind + 1) * f->cells + j] = negligible ? 0 : cimag(sums[kind]);
        }
    }
}

static int init_along(omt_window *w, bool squared)
{
    const omt_grid *grid = &w->grid;
    omt_profile profile = omt_profile_gaussian(grid->x0_px, w->sigma_px, w->width);
    if (!profile.weights)
        return OMT_ENOMEM;
    for (int t = 0; squared && t < profile.length; t++)
        profile.weights[t] *= profile.weights[t];
    w->left_px = profile.first_px;
    fill_moments(w->x_moments,
                 &(family){w->width, grid->columns, 0, 1, grid->step_px, grid->x0_px, w->q_rad_per_px[0]},
                 &profile);
    int err = omt_taps_init(&w->along, profile.weights, profile.length, profile.first_px - grid->x0_px, 1,
                            w->q_rad_per_px[0]);
    free(profile.weights);
    return err;
}

static int init_down(omt_window *w, const omt_window *to_square)
{
    const omt_grid *grid = &w->grid;
    omt_ladder *ladder = &w->down;
    double q = w->q_rad_per_px[1];
    int err = to_square ? omt_ladder_init_squared(ladder, &to_square->down, w->height, grid->y0_px,
                                                  grid->step_px, q)
                        : omt_ladder_init(ladder, w->height, grid->y0_px, grid->step_px, w->sigma_px, q);
    for (int phase = 0; !err && phase < ladder->phases; phase++)
        fill_moments(w->y_moments,
                     &(family){w->height, grid->rows, phase, ladder->phases, ladder->cycle_px,
                               grid->y0_px + phase * grid->step_px, q},
                     &ladder->rungs[phase].profile);
    return err;
}

static int create(omt_window **out, int width, int height, double sigma_px, int step_px,
                  const double q_rad_per_px[2], const omt_window *to_square)
{
    omt_window *window = *out = aligned_alloc(_Alignof(omt_window), sizeof *window);
    if (!window)
        return OMT_ENOMEM;
    omt_grid grid = omt_grid_cover(width, height, step_px);
    *window = (omt_window){.width = width,
                           .height = height,
                           .sigma_px = sigma_px,
                           .q_rad_per_px = {q_rad_per_px[0], q_rad_per_px[1]},
                           .grid = grid,
                           .x_moments = calloc(2 * OMT_MOMENT_KINDS, grid.columns * sizeof(float)),
                           .y_moments = calloc(2 * OMT_MOMENT_KINDS, grid.rows * sizeof(float))};
    if (window->x_moments && window->y_moments && !init_along(window, to_square) &&
        !init_down(window, to_square))
        return 0;
    omt_window_destroy(out);
    return OMT_ENOMEM;
}

int omt_window_create(omt_window **out, int width, int height, double sigma_px, int step_px,
                      const double q_rad_per_px[2])
{
    return create(out, width, height, sigma_px, step_px, q_rad_per_px, NULL);
}

int omt_window_derive(omt_window **out, const omt_window *model, int power, int harmonic)
{
    double q[2] = {harmonic * model->q_rad_per_px[0], harmonic * model->q_rad_per_px[1]};
    return create(out, model->width, model->height, model->sigma_px, model->grid.step_px, q,
                  power == 2 ? model : NULL);
}

void omt_window_destroy(omt_window **window)
{
    if (!*window)
        return;
    free((*window)->masked);
    omt_taps_clear(&(*window)->along);
    omt_ladder_clear(&(*window)->down);
    free((*window)->x_moments);
    free((*window)->y_moments);
    free(*window);
    *window = NULL;
}

/* The window and the carrier are separable, so a cell's moment is the product of its row's and
 * its column's. */
static void multiply_axes(const omt_window *window, int kind, int row, int column, int count,
                          float *restrict re, float *restrict im)
{
    int rows = window->grid.rows, columns = window->grid.columns;
    float y_re = window->y_moments[2 * kind * rows + row],
          y_im = window->y_moments[(2 * kind + 1) * rows + row];
    const float *x_re = window->x_moments + 2 * kind * columns + column, *x_im = x_re + columns;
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

OMT_WIDE void omt_window_moments(const omt_window *window, int row, int column, int count,
                                 omt_moments *moments)
{
    get_moment(window, OMT_MOMENT_W, row, column, count, moments->w, NULL);
    get_moment(window, OMT_MOMENT_WW, row, column, count, moments->ww, NULL);
    for (int n = 0; n < 2; n++)
        get_moment(window, OMT_MOMENT_WE + n, row, column, count, moments->we[n].re, moments->we[n].im);
    for (int n = 0; n < 3; n++)
        get_moment(window, OMT_MOMENT_WWE + n, row, column, count, moments->wwe[n].re, moments->wwe[n].im);
}

bool omt_window_is_uniform(const omt_window *window, int column, int end)
{
    int step_px = window->grid.step_px;
    return !window->masked && column >= 0 && window->left_px + column * step_px >= 0 &&
           window->left_px + (end - 1) * step_px + window->along.length <= window->width;
}

omt_thinning omt_window_thin(const omt_window *window, int most)
{
    int down = (window->grid.rows - 1) / most + 1, across = (window->grid.columns - 1) / most + 1;
    double reach = 2 * sqrt(M_PI) * window->sigma_px / window->grid.step_px;
    return (omt_thinning){down, across, fmax(1, reach / down) * fmax(1, reach / across)};
}
