/* Builds the colour scales. The two matrices are the definition of OKLab (Björn Ottosson, 2020). */
#include "colour.h"

#include <math.h>
#include <stdbool.h>

enum { PATH_POINTS = 1024 };

typedef struct {
    double lightness, a, b;
} oklab;

/* Lightness and hue run straight; chroma follows the parabola through its start, middle and end. */
typedef struct {
    double lightness[2], chroma[3], hue_deg[2];
} path;

static const path PATHS[OMT_SCALES] = {
    [OMT_SCALE_OCEAN] = {{0.28, 0.93}, {0.115, 0.10, 0.17}, {305, 102}},
    [OMT_SCALE_EMBER] = {{0.22, 0.96}, {0.08, 0.175, 0.07}, {280, 460}},
    [OMT_SCALE_ICE] = {{0.18, 0.97}, {0.05, 0.115, 0.02}, {275, 215}},
    [OMT_SCALE_DIVERGING] = {{0.97, 0.42}, {0, 0.105, 0.14}, {45, 20}}, /* the upper half */
    [OMT_SCALE_CYCLIC] = {{0.73, 0.73}, {0.122, 0.122, 0.122}, {20, 380}},
};
static const path DIVERGING_LOWER_HALF = {{0.97, 0.42}, {0, 0.105, 0.14}, {235, 260}};

/* False if the colour lies outside sRGB. */
static bool to_linear_rgb(oklab colour, double rgb[3])
{
    static const double CONES[3][2] = {
        {0.3963377774, 0.2158037573}, {-0.1055613458, -0.0638541728}, {-0.0894841775, -1.2914855480}};
    static const double PRIMARIES[3][3] = {{4.0767416621, -3.3077115913, 0.2309699292},
                                           {-1.2684380046, 2.6097574011, -0.3413193965},
                                           {-0.0041960863, -0.7034186147, 1.7076147010}};
    double cones[3];
    for (int i = 0; i < 3; i++) {
        double root = colour.lightness + CONES[i][0] * colour.a + CONES[i][1] * colour.b;
        cones[i] = root * root * root;
    }
    bool inside = true;
    for (int i = 0; i < 3; i++) {
        rgb[i] = PRIMARIES[i][0] * cones[0] + PRIMARIES[i][1] * cones[1] + PRIMARIES[i][2] * cones[2];
        inside &= rgb[i] >= 0 && rgb[i] <= 1;
    }
    return inside;
}

static oklab within_gamut(double lightness, double chroma, double hue_deg)
{
    double a = cos(hue_deg * M_PI / 180), b = sin(hue_deg * M_PI / 180), shown = 0, rgb[3];
    for (int halving = 1; halving <= 16; halving++) {
        double tried = shown + ldexp(chroma, -halving);
        if (to_linear_rgb((oklab){lightness, tried * a, tried * b}, rgb))
            shown = tried;
    }
    return (oklab){lightness, shown * a, shown * b};
}

static omt_colour encode(oklab colour)
{
    double rgb[3];
    to_linear_rgb(colour, rgb);
    omt_colour packed = 0;
    for (int i = 0; i < 3; i++) {
        double light = fmin(fmax(rgb[i], 0), 1);
        double level = light <= 0.0031308 ? 12.92 * light : 1.055 * pow(light, 1 / 2.4) - 0.055;
        packed = packed << 8 | (omt_colour)lround(255 * level);
    }
    return packed;
}

static oklab point_on(const path *way, double t)
{
    double chroma = way->chroma[0] * (1 - t) * (1 - 2 * t) + way->chroma[1] * 4 * t * (1 - t) +
                    way->chroma[2] * t * (2 * t - 1);
    return within_gamut(way->lightness[0] + t * (way->lightness[1] - way->lightness[0]), chroma,
                        way->hue_deg[0] + t * (way->hue_deg[1] - way->hue_deg[0]));
}

/* Puts the middles of `count` equally long pieces of a path at table[0], table[stride] and so on. */
static void walk(const path *way, omt_colour *table, int count, int stride)
{
    oklab points[PATH_POINTS];
    double distance[PATH_POINTS] = {0};
    points[0] = point_on(way, 0);
    for (int i = 1; i < PATH_POINTS; i++) {
        oklab from = points[i - 1], to = points[i] = point_on(way, i / (PATH_POINTS - 1.0));
        distance[i] =
            distance[i - 1] + hypot(to.lightness - from.lightness, hypot(to.a - from.a, to.b - from.b));
    }
    for (int step = 0, i = 0; step < count; step++) {
        while (i < PATH_POINTS - 1 && distance[i] < distance[PATH_POINTS - 1] * (step + 0.5) / count)
            i++;
        table[step * stride] = encode(points[i]);
    }
}

void omt_colour_fill_scale(omt_scale scale, omt_colour table[OMT_SCALE_STEPS])
{
    enum { HALF = OMT_SCALE_STEPS / 2 };
    if (scale == OMT_SCALE_DIVERGING) {
        walk(&DIVERGING_LOWER_HALF, table + HALF - 1, HALF, -1);
        walk(&PATHS[scale], table + HALF, HALF, 1);
    } else {
        walk(&PATHS[scale], table, OMT_SCALE_STEPS, 1);
    }
}

omt_colour omt_colour_mix(double lightness, double chroma, double hue_deg)
{
    return encode(within_gamut(lightness, chroma, hue_deg));
}

omt_colour omt_colour_for_series(int index)
{
    /* They differ in lightness too, for readers who confuse red and green. */
    static const double SERIES[8][3] = {{0.50, 0.15, 255}, {0.67, 0.17, 50}, {0.62, 0.12, 170},
                                        {0.46, 0.17, 350}, {0.77, 0.15, 90}, {0.73, 0.11, 230},
                                        {0.62, 0.16, 305}, {0.38, 0.06, 70}};
    const double *colour = SERIES[(unsigned)index % 8];
    return omt_colour_mix(colour[0], colour[1], colour[2]);
}
