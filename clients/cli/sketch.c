/* Each character shows two cells, as the two colours of a half block. */
#include "sketch.h"

#include <math.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "io/figure/map_range.h"
#include "io/figure/notation.h"

enum { GAP = 3, LINES_BELOW = 7, BAR_WIDTH = 32 };

typedef struct {
    omt_colour table[OMT_SCALE_STEPS];
    omt_map_range range;
    int rows, columns;
    double cells_per_dot;
} palette;

static void set_colour(int layer, omt_colour colour)
{
    printf("\033[%d;2;%u;%u;%um", layer, colour >> 16, (colour >> 8) & 255, colour & 255);
}

static omt_colour colour_at(const palette *p, const float *values, int y, int x)
{
    int row = (int)fmin((y + 0.5) * p->cells_per_dot, p->rows - 1),
        column = (int)fmin((x + 0.5) * p->cells_per_dot, p->columns - 1);
    double share =
        (values[(size_t)row * p->columns + column] - p->range.low) / (p->range.high - p->range.low);
    return isnan(share) ? OMT_COLOUR_MISSING
                        : p->table[lrint(fmin(fmax(share, 0), 1) * (OMT_SCALE_STEPS - 1))];
}

static void draw_line(const palette *p, const float *values, int y, int width)
{
    for (int x = 0; x < width; x++) {
        set_colour(38, colour_at(p, values, y, x));
        set_colour(48, colour_at(p, values, y + 1, x));
        fputs("▀", stdout);
    }
    printf("\033[0m%*s", GAP, "");
}

static void draw_bar(const palette *p)
{
    printf("%s ", omt_notation_number(p->range.low, 3).text);
    for (int x = 0; x < BAR_WIDTH; x++) {
        set_colour(48, p->table[x * (OMT_SCALE_STEPS - 1) / (BAR_WIDTH - 1)]);
        putchar(' ');
    }
    printf("\033[0m %s\033[K\n\033[J", omt_notation_number(p->range.high, 3).text);
}

int omt_sketch_draw(omt_sketch *sketch, const omt_message *message, const char *name, omt_error *error)
{
    palette p;
    char true_name[64];
    snprintf(true_name, sizeof true_name, "%s_true", name);
    const float *values = omt_message_map(message, name, &p.rows, &p.columns);
    const float *truth = omt_message_map(message, true_name, &p.rows, &p.columns);
    if (!values)
        return OMT_FAIL(error, OMT_ENOTFOUND,
                        "the results have no map '%.40s'; 'omt watch --json' lists theirs", name);
    omt_colour_fill_scale(OMT_SCALE_OCEAN, p.table);
    p.range = omt_map_range_find(&(omt_plot_map){.rows = p.rows, .columns = p.columns, .values = values});

    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) || size.ws_row < 2 * LINES_BELOW || size.ws_col < 10 * GAP)
        size = (struct winsize){.ws_row = 24, .ws_col = 80};
    int room = size.ws_col / (truth ? 2 : 1) - GAP;
    p.cells_per_dot = fmax((double)p.columns / room, p.rows / (2.0 * (size.ws_row - LINES_BELOW)));
    int width = (int)fmax(1, p.columns / p.cells_per_dot), height = (int)fmax(1, p.rows / p.cells_per_dot);

    printf("%s\033[H%-*s%s\033[K\n", sketch->begun ? "" : "\033[2J", width + GAP, name, truth ? "truth" : "");
    sketch->begun = true;
    for (int y = 0; y < height; y += 2) {
        draw_line(&p, values, y, width);
        if (truth)
            draw_line(&p, truth, y, width);
        fputs("\033[K\n", stdout);
    }
    draw_bar(&p);
    return 0;
}
