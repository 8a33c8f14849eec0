/* The grid of cells on which maps are given. Cell (i, j) is centred on pixel (y0 + i step, x0 + j step). */
#pragma once

#include <stddef.h>

typedef struct {
    int rows, columns;
    int step_px;
    double x0_px, y0_px; /* whole or half pixels */
} omt_grid;

/* The smallest grid that covers a frame. It is centred, so a mirrored frame gives a mirrored map. */
omt_grid omt_grid_cover(int width, int height, int step_px);

static inline size_t omt_grid_cells(const omt_grid *grid)
{
    return (size_t)grid->rows * grid->columns;
}
