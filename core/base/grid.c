#include "grid.h"

omt_grid omt_grid_cover(int width, int height, int step_px)
{
    int rows = (height + step_px - 1) / step_px, columns = (width + step_px - 1) / step_px;
    return (omt_grid){.rows = rows,
                      .columns = columns,
                      .step_px = step_px,
                      .x0_px = (width - 1 - (columns - 1) * step_px) / 2.0,
                      .y0_px = (height - 1 - (rows - 1) * step_px) / 2.0};
}
