/* Statistics of a map over an area, with errors that allow for the overlap of neighbouring windows. */
#pragma once

#include <stdbool.h>

#include "base/result.h"

/* A rectangle of a result's cells, of which only the valid ones count. */
typedef struct {
    const omt_result *result;
    double window_px;
    int top, left, rows, columns;
} omt_area;

/* All are NaN where no cell is valid. */
typedef struct {
    double median, median_sigma;
    double mean, mean_sigma;
    double cell_sigma; /* the typical error of one cell */
    double valid_share;
} omt_statistics;

omt_area omt_area_whole(const omt_result *result, double window_px);

/* The cells whose centres lie in a rectangle of pixels. It may have none. */
omt_area omt_area_of_pixels(const omt_result *result, double window_px, double x, double y, double width,
                            double height);

/* How many cells of the area it takes to make one independent measurement. */
double omt_area_overlap(const omt_area *area);

/* How many pixels the mean of the area's cells rests on, were they weighted alike. */
double omt_area_effective_px(const omt_area *area);

/* `sigma` may be NULL. Returns OMT_ENOMEM or 0. */
int omt_statistics_compute(omt_statistics *statistics, const omt_area *area, const float *values,
                           const float *sigma);

/* The same for the map of that name, with its _sigma map if there is one. */
int omt_statistics_of_map(omt_statistics *statistics, const omt_area *area, const char *name);
