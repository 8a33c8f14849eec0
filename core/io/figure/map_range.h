/* The values that a map's colour bar spans. */
#pragma once

#include "plot.h"

typedef struct {
    double low, high;  /* low < high */
    bool below, above; /* some value is clipped there */
    bool missing;      /* some value is NaN */
    bool empty;        /* no value is finite, and nothing else gives limits */
    bool constant;     /* all finite values are `value` */
    double value;
} omt_map_range;

/* Follows the rule that io/figure/plot.h gives for a map's limits. */
omt_map_range omt_map_range_find(const omt_plot_map *map);
