/* Colours for figures. Each scale is a path through OKLab, walked in equal perceived steps. */
#pragma once

#include <stdint.h>

typedef uint32_t omt_colour; /* 0xRRGGBB, sRGB */

enum {
    OMT_COLOUR_PAPER = 0xffffff,
    OMT_COLOUR_INK = 0x1c2128,
    OMT_COLOUR_NOTE = 0x59616b,
    OMT_COLOUR_RULE = 0xe2e5e9,
    OMT_COLOUR_SHADE = 0xedf1f6,
    OMT_COLOUR_WARNING = 0x9a4a00,
    OMT_COLOUR_MISSING = 0x808080, /* NaN; no scale comes near it */
    OMT_COLOUR_MUTED = 0xdadada,   /* a value that has no meaning */
};

typedef enum {
    OMT_SCALE_OCEAN,     /* violet through green to yellow */
    OMT_SCALE_EMBER,     /* indigo through red to cream */
    OMT_SCALE_ICE,       /* night blue to white */
    OMT_SCALE_DIVERGING, /* blue through white to red */
    OMT_SCALE_CYCLIC,    /* all hues at one lightness */
    OMT_SCALES
} omt_scale;

enum { OMT_SCALE_STEPS = 256 };

/* Fills a table from the scale's low end to its high end. */
void omt_colour_fill_scale(omt_scale scale, omt_colour table[OMT_SCALE_STEPS]);

/* The colour of a plot's series, counted from 0. They repeat after eight. */
omt_colour omt_colour_for_series(int index);

/* The colour of an OKLab lightness (0 to 1), chroma and hue, with less chroma if sRGB cannot show it. */
omt_colour omt_colour_mix(double lightness, double chroma, double hue_deg);
