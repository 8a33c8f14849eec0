/* A white sheet to draw figures on, with text that is safe whatever its bytes. Lengths are in points of two
 * pixels. A failure while drawing shows when the sheet is saved. Threads may each draw on their own. */
#pragma once

#include <cairo.h>
#include <stdbool.h>

#include "base/error.h"
#include "colour.h"

enum { OMT_CANVAS_PIXELS_PER_POINT = 2 };

typedef struct {
    double x, y, width, height;
} omt_box;

typedef struct {
    double size;
    omt_colour colour;
    double align; /* which part of the text lies at the given place: 0 its start, 0.5 its middle, 1 its end */
    double room;  /* longer text shrinks a little, and then ends in an ellipsis; 0: unlimited */
    bool bold, upward;
} omt_pen;

/* Never NULL. Free it with cairo_destroy. */
cairo_t *omt_canvas_create(double width, double height);

/* Writes a PNG file, or leaves none. */
int omt_canvas_save(cairo_t *canvas, const char *path, omt_error *error);

/* Frees the font caches of cairo and fontconfig, which leak checkers would report. Call it at the end of
 * main, when no thread draws any more. Harmless if nothing was drawn. */
void omt_canvas_release_fonts(void);

void omt_canvas_use_colour(cairo_t *canvas, omt_colour colour);
void omt_canvas_fill(cairo_t *canvas, omt_box box, omt_colour colour);
/* A thin line just outside the box. */
void omt_canvas_frame(cairo_t *canvas, omt_box box, omt_colour colour);
/* A thin line whose ends are moved onto whole pixels. */
void omt_canvas_rule(cairo_t *canvas, double x0, double y0, double x1, double y1, omt_colour colour);

/* Writes one line, with the middle of its capitals at y, and returns its width. NULL counts as empty. */
double omt_canvas_write(cairo_t *canvas, omt_pen pen, double x, double y, const char *text);
double omt_canvas_measure(cairo_t *canvas, omt_pen pen, const char *text);

/* Writes up to `most_lines` lines of pen.room, `leading` apart, and returns how many it took. */
int omt_canvas_wrap(cairo_t *canvas, omt_pen pen, double x, double y, double leading, int most_lines,
                    const char *text);
