#include "contrast.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/flags.h"
#include "base/floats.h"
#include "base/wide.h"

static const float LEAST_DETERMINANT = 0.01F;
static const float LEAST_LEVEL_SIGMAS = 5;
/* Of a window's weight, in any one frame. */
static const float MOST_SATURATED_SHARE = 0.005F, LEAST_UNMASKED_SHARE = 0.5F;

int omt_contrast_allocate(omt_contrast *contrast, size_t cells)
{
    size_t stride = omt_floats_stride(cells);
    float *planes = omt_floats_allocate(7 * stride + stride / 2);
    *contrast = (omt_contrast){0};
    if (!planes)
        return OMT_ENOMEM;
    *contrast = (omt_contrast){.cells = cells,
                               .level = planes,
                               .level_variance = planes + stride,
                               .re = planes + 2 * stride,
                               .im = planes + 3 * stride,
                               .radial_variance = planes + 4 * stride,
                               .tangential_variance = planes + 5 * stride,
                               .area_px = planes + 6 * stride,
                               .flags = (uint16_t *)(planes + 7 * stride)};
    return 0;
}

void omt_contrast_clear(omt_contrast *contrast)
{
    omt_floats_free(contrast->level);
    *contrast = (omt_contrast){0};
}

static void add_frame(omt_block *restrict block, const omt_lines *lines, size_t first, int count,
                      const omt_step *step, double gain)
{
    float beta = gain * step->beta, gamma_re = gain * creal(step->gamma),
          gamma_im = gain * cimag(step->gamma);
    const float *plain = lines->plain + first, *re = lines->re + first, *im = lines->im + first;
    omt_block_prefetch(plain + count), omt_block_prefetch(re + count), omt_block_prefetch(im + count);
    for (int i = 0; i < count; i++) {
        block->plain[i] += beta * plain[i];
        block->carrier.re[i] += gamma_re * re[i] - gamma_im * im[i];
        block->carrier.im[i] += gamma_re * im[i] + gamma_im * re[i];
    }
}

static void store_block(const omt_contrast *contrast, size_t first, int count,
                        const omt_block *restrict block)
{
    const omt_contrast c = *contrast;
    omt_contrast_prefetch_fringe(&c, first + count);
    omt_block_prefetch(c.level + first + count), omt_block_prefetch(c.level_variance + first + count);
    omt_block_prefetch(c.area_px + first + count);
#pragma omp simd
    for (int i = 0; i < count; i++) {
        size_t cell = first + i;
        float level = block->level[i];
        int lit = (level > 0) &
                  (level * level > LEAST_LEVEL_SIGMAS * LEAST_LEVEL_SIGMAS * block->level_variance[i]);
        c.level[cell] = level;
        c.level_variance[cell] = block->level_variance[i];
        c.re[cell] = block->contrast.re[i];
        c.im[cell] = block->contrast.im[i];
        c.radial_variance[cell] = block->radial_variance[i];
        c.tangential_variance[cell] = block->tangential_variance[i];
        c.area_px[cell] = block->moments.w[i] * block->moments.w[i] / block->moments.ww[i];
        c.flags[cell] =
            block->determinant[i] > LEAST_DETERMINANT ? (lit ? 0 : OMT_FLAG_DARK) : OMT_FLAG_SMALL_WINDOW;
    }
}

static void flag_bad_pixels(uint16_t *flags, const float *bad, const omt_moments *moments, int count)
{
    for (int i = 0; i < count; i++) {
        int flag = bad[i] > MOST_SATURATED_SHARE * moments->w[i] ? OMT_FLAG_BAD_PIXELS : OMT_FLAG_SATURATED;
        flags[i] |= bad[i] > 0 ? flag : 0;
    }
}

static void flag_masked(uint16_t *flags, const omt_window *window, int row, int column,
                        const omt_moments *moments, int count)
{
    float whole[OMT_BLOCK_CELLS];
    omt_window_unmasked_weight(window, row, column, count, whole);
    for (int i = 0; i < count; i++)
        flags[i] = moments->w[i] < LEAST_UNMASKED_SHARE * whole[i] ? OMT_FLAG_MASKED : flags[i];
}

OMT_WIDE int omt_contrast_fit(omt_contrast *contrast, const omt_kernels *kernels, const omt_window *window,
                              const omt_sensor *sensor, const omt_sums *const *sums, omt_step *steps,
                              int count)
{
    const omt_grid *grid = &window->grid;
    if (omt_contrast_allocate(contrast, omt_grid_cells(grid)))
        return OMT_ENOMEM;
    for (int k = 0; k < count; k++)
        omt_pixel_faults_merge(&contrast->faults, &sums[k]->faults);
    omt_design design;
    contrast->cancels_texture = omt_weights_choose(steps, count, &design);
    design.excess_noise = sensor->excess_noise;

    omt_block block;
    for (int i = 0; i < OMT_BLOCK_CELLS; i++)
        block.floor_variance[i] = sensor->floor_variance_e2;
    for (int row = 0; row < grid->rows; row++)
        for (int column = 0; column < grid->columns; column += OMT_BLOCK_CELLS) {
            int cells = grid->columns - column < OMT_BLOCK_CELLS ? grid->columns - column : OMT_BLOCK_CELLS;
            size_t first = (size_t)row * grid->columns + column;
            memset(block.plain, 0, sizeof block.plain);
            memset(&block.carrier, 0, sizeof block.carrier);
            for (int k = 0; k < count; k++)
                add_frame(&block, &sums[k]->lines, first, cells, &steps[k], sensor->gain_e_per_adu);
            /* Away from the edges, the block still has the right moments from its last turn. */
            if (!omt_window_is_uniform(window, column - OMT_BLOCK_CELLS, column + cells))
                omt_window_moments(window, row, column, cells, &block.moments);
            for (int i = 0; sensor->floor_map && i < cells; i++)
                block.floor_variance[i] =
                    sensor->floor_variance_e2 + sensor->floor_map_scale * sensor->floor_map[first + i];
            kernels->solve(&design, cells, &block);
            store_block(contrast, first, cells, &block);
            for (int k = 0; k < count; k++)
                if (sums[k]->bad)
                    flag_bad_pixels(contrast->flags + first, sums[k]->bad + first, &block.moments, cells);
            if (window->masked)
                flag_masked(contrast->flags + first, window, row, column, &block.moments, cells);
        }
    return 0;
}
