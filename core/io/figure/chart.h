/* A panel of series on two axes. Its legend lies below it, where it hides no data. Private to the plots. */
#pragma once

#include "canvas.h"
#include "plot.h"

/* The height that the panel needs at OMT_PANEL_WIDTH. */
double omt_chart_height(const omt_plot_panel *panel);

/* Draws with the top left corner at (x, y). */
void omt_chart_draw(cairo_t *canvas, double x, double y, const omt_plot_panel *panel);
