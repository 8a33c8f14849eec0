/* The first 14 pixels hold two decimal digits each, one to a nibble: the frame's count from 1 (8 digits),
 * year (4), month, day, hour, minute, second (2 each) and microseconds (6). The same follows as white text on
 * black, 8 rows high. The clock starts with the year 2000. */
#include "time_stamp.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

enum { BINARY_PX = 14, CELL_PX = 8, GLYPH_COLUMNS = 3, GLYPH_ROWS = 5, YEAR_2000_S = 946684800 };

static const char LETTERS[] = "0123456789-:. ";

/* One octal digit to a row, from the top. */
static const int GLYPHS[sizeof LETTERS - 1] = {075557, 026227, 071747, 071717, 055711, 074717, 074757,
                                               071111, 075757, 075717, 000700, 002020, 000002, 0};

static void put(const omt_image *image, void *pixels, int x, int y, int adu)
{
    size_t index = (size_t)y * image->width + x;
    if (image->type == OMT_FLOAT32)
        ((float *)pixels)[index] = (float)adu;
    else
        ((uint16_t *)pixels)[index] = (uint16_t)adu;
}

static void spell(const omt_frame_info *info, char *text, size_t room)
{
    int64_t time_us = llround(info->time_s * 1e6);
    time_t whole_s = YEAR_2000_S + time_us / 1000000;
    struct tm date;
    char clock[32];
    strftime(clock, sizeof clock, "%Y-%m-%d %H:%M:%S", gmtime_r(&whole_s, &date));
    snprintf(text, room, " %08d %s.%06d", (int)((info->frame + 1) % 100000000), clock,
             (int)(time_us % 1000000));
}

/* A glyph's dots are two pixels wide, and a black border surrounds it. */
static bool is_inked(char letter, int x, int y)
{
    int column = x / 2, row = y - 1, glyph = GLYPHS[strchr(LETTERS, letter) - LETTERS];
    if (column >= GLYPH_COLUMNS || row < 0 || row >= GLYPH_ROWS)
        return false;
    return glyph >> ((GLYPH_ROWS - row) * GLYPH_COLUMNS - 1 - column) & 1;
}

void omt_stamp_burn(const omt_frame *frame, void *pixels, int white_adu)
{
    char text[64];
    spell(&frame->info, text, sizeof text);
    const char *digit = text;
    for (int x = 0; x < BINARY_PX; x++, digit += 2) {
        digit += strspn(digit, "-:. ");
        put(&frame->image, pixels, x, 0, (digit[0] - '0') << 4 | (digit[1] - '0'));
    }
    int width = (int)fmin((double)strlen(text) * CELL_PX, frame->image.width - BINARY_PX);
    for (int y = 0; y < CELL_PX; y++)
        for (int x = 0; x < width; x++)
            put(&frame->image, pixels, BINARY_PX + x, y,
                is_inked(text[x / CELL_PX], x % CELL_PX, y) ? white_adu : 0);
}
