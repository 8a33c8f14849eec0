/* One map in a figure: title, cells at their true aspect, scale bar, and a colour bar or a legend.
 * A map that would be too thin to see is widened, and says so. Shared by the preview and the plots. */
#pragma once

#include "canvas.h"
#include "plot.h"

enum { OMT_PANEL_WIDTH = 480, OMT_PANEL_TITLE_HEIGHT = 30 };

/* Cells to grey out although they have a value. */
typedef struct {
    const float *flags;
    unsigned bits;
    const char *label;
} omt_map_mask;

/* The height that a panel of OMT_PANEL_WIDTH needs for this map. */
double omt_map_panel_height(const omt_plot_map *map);

/* Draws with the top left corner at (x, y). `mask` may be NULL. */
void omt_map_panel_draw(cairo_t *canvas, double x, double y, const char *title, const omt_plot_map *map,
                        const omt_map_mask *mask);

/* The same for a map of the bits in base/flags.h. A cell shows its lowest, which is its gravest. */
void omt_map_panel_draw_flags(cairo_t *canvas, double x, double y, const char *title,
                              const omt_plot_map *map);

/* The title of a panel of any kind. */
void omt_panel_write_title(cairo_t *canvas, double x, double y, double room, const char *title);
