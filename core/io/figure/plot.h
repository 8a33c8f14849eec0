/* Figures described by plain data and saved as PNG. Every field may be left zero, and every text NULL.
 * Nothing is kept or changed; any thread. See omt_canvas_release_fonts in io/figure/canvas.h about leak
 * checkers. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "colour.h"

typedef enum { OMT_PLOT_LINE, OMT_PLOT_DASHED, OMT_PLOT_POINTS } omt_plot_style;

/* A series' colour is 1 to 8, this for black, or 0 for the series' own number in its panel. */
enum { OMT_PLOT_BLACK = -1 };

/* A NaN breaks the line. So does a value that a logarithmic axis cannot show. The panel says how many of
 * those there are, together with the OMT_PLOT_POINTS that lie outside its limits. */
typedef struct {
    const char *label; /* NULL: not in the legend */
    omt_plot_style style;
    int colour;
    int count;
    const double *x, *y;
    const double *y_error; /* half the length of each error bar; NULL: none */
} omt_plot_series;

typedef struct {
    const char *label;
    bool logarithmic;
    double low, high; /* both 0: from the data and the markers */
} omt_plot_axis;

/* A vertical line at x or, if `shaded`, the range from x to x_end. A range does not widen the axis. */
typedef struct {
    const char *label;
    double x, x_end;
    bool shaded;
} omt_plot_marker;

/* An ellipse or, if its width is 0, a line segment. Lengths are in cells, from end to end. */
typedef struct {
    double column, row; /* of its middle; (0, 0) is the middle of the top left cell */
    double length, width;
    double angle_deg; /* from +x towards +y, as theta is: clockwise, since rows run down */
} omt_plot_glyph;

/* Row 0 is at the top, and NaN is grey. Arrowheads on the colour bar say that values lie beyond it. */
typedef struct {
    int rows, columns;
    const float *values; /* row by row */
    const char *unit;    /* as a result gives it, such as "um^2/s" */
    double cell_um;      /* for the scale bar; 0 or NaN: none */
    omt_scale scale;
    /* Both 0: percentiles 1 to 99, symmetric about 0 if the scale is diverging, and 0 to 180 if cyclic. */
    double low, high;
    int glyph_count;
    const omt_plot_glyph *glyphs;
} omt_plot_map;

typedef struct {
    const char *title;
    const omt_plot_map *map; /* if given, the panel shows it and ignores all that follows */
    omt_plot_axis x, y;
    int series_count;
    const omt_plot_series *series;
    int marker_count;
    const omt_plot_marker *markers;
} omt_plot_panel;

enum { OMT_PLOT_MAX_PANELS = 24 };

typedef struct {
    const char *title;
    int columns; /* 0: up to three */
    int panel_count;
    const omt_plot_panel *panels; /* row by row */
} omt_plot_figure;

/* Writes the file, replacing any other, or leaves none. OMT_EINVAL for a figure that cannot be drawn. */
int omt_plot_save(const char *path, const omt_plot_figure *figure, omt_error *error);
