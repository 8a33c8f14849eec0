/* The sheet, and its text in DejaVu Sans. */
#include "canvas.h"

#include <fontconfig/fontconfig.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/utf8.h"
#include "png_file.h"

enum { PIXELS = OMT_CANVAS_PIXELS_PER_POINT, LINE_BYTES = 1024 };

cairo_t *omt_canvas_create(double width, double height)
{
    cairo_surface_t *surface =
        cairo_image_surface_create(CAIRO_FORMAT_RGB24, (int)ceil(PIXELS * width), (int)ceil(PIXELS * height));
    cairo_t *canvas = cairo_create(surface);
    cairo_surface_destroy(surface);
    cairo_scale(canvas, PIXELS, PIXELS);
    omt_canvas_use_colour(canvas, OMT_COLOUR_PAPER);
    cairo_paint(canvas);
    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_SLIGHT);
    cairo_set_font_options(canvas, options);
    cairo_font_options_destroy(options);
    return canvas;
}

int omt_canvas_save(cairo_t *canvas, const char *path, omt_error *error)
{
    if (cairo_status(canvas))
        return OMT_FAIL(error, OMT_EIO,
                        "cannot draw %.700s: %s; check that memory is free and fonts-dejavu-core installed",
                        path, cairo_status_to_string(cairo_status(canvas)));
    return omt_png_save(cairo_get_target(canvas), path, error);
}

void omt_canvas_release_fonts(void)
{
    cairo_debug_reset_static_data();
    FcFini();
}

void omt_canvas_use_colour(cairo_t *canvas, omt_colour colour)
{
    cairo_set_source_rgb(canvas, (colour >> 16 & 255) / 255.0, (colour >> 8 & 255) / 255.0,
                         (colour & 255) / 255.0);
}

void omt_canvas_fill(cairo_t *canvas, omt_box box, omt_colour colour)
{
    omt_canvas_use_colour(canvas, colour);
    cairo_rectangle(canvas, box.x, box.y, box.width, box.height);
    cairo_fill(canvas);
}

void omt_canvas_frame(cairo_t *canvas, omt_box box, omt_colour colour)
{
    omt_canvas_use_colour(canvas, colour);
    cairo_set_line_width(canvas, 0.5);
    cairo_rectangle(canvas, box.x - 0.25, box.y - 0.25, box.width + 0.5, box.height + 0.5);
    cairo_stroke(canvas);
}

static double snap(double position)
{
    return round(position * PIXELS) / PIXELS;
}

void omt_canvas_rule(cairo_t *canvas, double x0, double y0, double x1, double y1, omt_colour colour)
{
    omt_canvas_use_colour(canvas, colour);
    cairo_set_line_width(canvas, 1);
    cairo_move_to(canvas, snap(x0), snap(y0));
    cairo_line_to(canvas, snap(x1), snap(y1));
    cairo_stroke(canvas);
}

static void take_pen(cairo_t *canvas, omt_pen pen)
{
    cairo_select_font_face(canvas, "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                           pen.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
    cairo_set_font_size(canvas, pen.size);
    omt_canvas_use_colour(canvas, pen.colour);
}

static double width_of(cairo_t *canvas, const char *clean)
{
    cairo_text_extents_t extents;
    cairo_text_extents(canvas, clean, &extents);
    return extents.x_advance;
}

/* Copies as many whole characters as fit the room and the line, less space for an ellipsis. */
static size_t copy_fitting(cairo_t *canvas, const char *clean, double room, char line[LINE_BYTES])
{
    size_t length = 0;
    while (clean[length] && length < LINE_BYTES - 8) {
        size_t next = length + 1;
        while ((clean[next] & 0xc0) == 0x80)
            next++;
        snprintf(line, LINE_BYTES, "%.*s", (int)(next - length), clean + length);
        room -= width_of(canvas, line);
        if (room < 0)
            break;
        length = next;
    }
    snprintf(line, LINE_BYTES, "%.*s", (int)length, clean);
    return length;
}

static double show(cairo_t *canvas, omt_pen pen, double x, double y, const char *clean)
{
    char line[LINE_BYTES];
    take_pen(canvas, pen);
    double width = width_of(canvas, clean);
    if (pen.room > 0 && width > pen.room) {
        pen.size *= fmax(0.8, 0.96 * pen.room / width);
        take_pen(canvas, pen);
        if (width_of(canvas, clean) > pen.room) {
            size_t length = copy_fitting(canvas, clean, pen.room - pen.size, line);
            snprintf(line + length, LINE_BYTES - length, "…");
            clean = line;
        }
        width = width_of(canvas, clean);
    }
    cairo_save(canvas);
    cairo_translate(canvas, x, y);
    if (pen.upward)
        cairo_rotate(canvas, -M_PI / 2);
    cairo_move_to(canvas, -pen.align * width, 0.365 * pen.size);
    cairo_show_text(canvas, clean);
    cairo_new_path(canvas);
    cairo_restore(canvas);
    return width;
}

/* When memory is out, spoils the canvas, so that no figure is saved without its labels. */
static char *clean_for(cairo_t *canvas, const char *text)
{
    char *clean = omt_utf8_clean(text);
    if (!clean)
        cairo_set_source(canvas, NULL);
    return clean;
}

double omt_canvas_write(cairo_t *canvas, omt_pen pen, double x, double y, const char *text)
{
    char *clean = clean_for(canvas, text);
    double width = clean ? show(canvas, pen, x, y, clean) : 0;
    free(clean);
    return width;
}

double omt_canvas_measure(cairo_t *canvas, omt_pen pen, const char *text)
{
    char *clean = clean_for(canvas, text);
    take_pen(canvas, pen);
    double width = clean ? width_of(canvas, clean) : 0;
    free(clean);
    return pen.room > 0 ? fmin(width, pen.room) : width;
}

int omt_canvas_wrap(cairo_t *canvas, omt_pen pen, double x, double y, double leading, int most_lines,
                    const char *text)
{
    char *clean = clean_for(canvas, text), line[LINE_BYTES];
    int lines = 0;
    for (const char *rest = clean; rest && *rest && lines < most_lines; lines++) {
        take_pen(canvas, pen);
        bool last = lines == most_lines - 1;
        size_t length = copy_fitting(canvas, rest, pen.room - pen.size, line);
        const char *space = strrchr(line, ' ');
        if (rest[length] && rest[length] != ' ' && space && space > line + length / 2)
            length = space - line;
        snprintf(line + length, LINE_BYTES - length, "%s", last && rest[length] ? "…" : "");
        show(canvas, pen, x, y + lines * leading, line);
        rest += length + strspn(rest + length, " ");
    }
    free(clean);
    return lines;
}
