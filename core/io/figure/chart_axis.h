/* Where values lie along the axes of a chart. Private to the plots. */
#pragma once

#include "plot.h"

typedef struct {
    double low, high;
    bool logarithmic;
} omt_chart_axis;

/* The limits that the panel states, or else those that show all of it with a margin. */
omt_chart_axis omt_chart_axis_find(const omt_plot_panel *panel, bool vertical);

/* 0 at the low end and 1 at the high end. Not finite for a value that has no place. */
double omt_chart_axis_share(const omt_chart_axis *axis, double value);
