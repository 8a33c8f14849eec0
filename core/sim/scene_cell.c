/* A cell in a dim, fast medium: a slow nucleus, wandering organelles, and fibres along which tracers move
 * more easily than across. Its cytoplasm stiffens and softens once a minute. Lengths are in frames. */
#include "scene_cell.h"

#include <math.h>

typedef struct {
    double u, v, radius;
    double slowing;        /* D falls by exp(-slowing) at the centre */
    double glow;           /* and the brightness rises by this share */
    double sway_u, sway_v; /* how far it wanders */
} organelle;

static const organelle ORGANELLES[] = {
    {0.17, -0.13, 0.036, 1.3, 0.45, 0.025, 0.015},   {0.29, 0.02, 0.030, 1.1, 0.35, -0.015, 0.025},
    {0.13, 0.10, 0.032, 1.4, 0.50, 0.020, -0.020},   {-0.29, 0.09, 0.032, 1.2, 0.40, 0.012, 0.025},
    {-0.13, 0.17, 0.028, 1.0, -0.30, -0.025, 0.010}, {0.04, -0.20, 0.027, 1.0, 0.35, -0.020, -0.010},
    {-0.09, -0.05, 0.030, 0.7, 0.30, 0.008, 0.008},
};

/* An arc of a circle, which fades away from its middle. */
typedef struct {
    double u, v;      /* its middle */
    double normal[2]; /* the unit vector from there to the circle's centre */
    double radius;    /* of the circle */
    double half_length;
} fibre;

static const fibre FIBRES[] = {
    {0.05, 0.245, {-0.1961, -0.9806}, 0.50, 0.22},
    {-0.20, -0.20, {0.6000, 0.8000}, 0.38, 0.17},
    {0.27, -0.17, {-0.7071, 0.7071}, 0.45, 0.13},
};

static const double FIBRE_WIDTH = 0.028, FIBRE_ANISOTROPY = 0.65;

static double square(double x)
{
    return x * x;
}

/* 1 well inside an outline, and 0 well outside. */
static double within(double distance_outside, double softness)
{
    return 0.5 * erfc(distance_outside / softness);
}

static double body(const omt_scene *scene, double u, double v)
{
    double x = u / 1.1, y = v / 0.94, radius = sqrt(x * x + y * y);
    double complex turn = radius > 0 ? (x + I * y) / radius : 1, second = turn * turn, third = second * turn;
    double outline = 0.47 - 0.018 * cimag(second) + (0.016 + 0.006 * scene->slow[1]) * cimag(third) +
                     0.020 * creal(second * third) + 0.008 * scene->fast[1] * cimag(second * second);
    return within(radius - outline, 0.024);
}

static double nucleus(const omt_scene *scene, double u, double v)
{
    double x = u + 0.07 - 0.008 * scene->fast[0], y = v + 0.03 - 0.008 * scene->slow[1];
    return within(sqrt(square(0.82 * x - 0.25 * y) + square(0.33 * x + 1.08 * y)) - 0.115, 0.022);
}

/* Adds A (cos 2 theta, sin 2 theta) to the order, and returns how much of the fibre is here. */
static double add_fibre(const fibre *arc, double u, double v, double order[2])
{
    double du = u - arc->u, dv = v - arc->v;
    double x = du - arc->radius * arc->normal[0], y = dv - arc->radius * arc->normal[1];
    double distance2 = x * x + y * y;
    double fading = 0.5 * square((sqrt(distance2) - arc->radius) / FIBRE_WIDTH) +
                    square((du * du + dv * dv) / square(arc->half_length));
    if (fading > 25)
        return 0;
    double share = exp(-fading);
    order[0] += FIBRE_ANISOTROPY * share * (y * y - x * x) / distance2;
    order[1] -= FIBRE_ANISOTROPY * share * 2 * x * y / distance2;
    return share;
}

omt_scene_point omt_cell_at(const omt_scene *scene, double u, double v)
{
    double core = nucleus(scene, u, v), order[2] = {0, 0};
    double log_d = 0.35 * scene->slow[1] - 0.75 * core;
    double light = 1.05 + 0.15 * sin(7 * u + 1) * cos(6 * v) + 0.3 * core;
    for (size_t i = 0; i < sizeof ORGANELLES / sizeof *ORGANELLES; i++) {
        const organelle *spot = &ORGANELLES[i];
        double fading = (square(u - spot->u - spot->sway_u * scene->fast[1]) +
                         square(v - spot->v - spot->sway_v * scene->slow[0])) /
                        (2 * square(spot->radius));
        double share = fading > 25 ? 0 : exp(-fading);
        log_d -= spot->slowing * share;
        light += spot->glow * share;
    }
    for (size_t i = 0; i < sizeof FIBRES / sizeof *FIBRES; i++)
        light += 0.25 * add_fibre(&FIBRES[i], u, v, order);

    double inside = body(scene, u, v), log_medium = 0.55 + 0.15 * scene->slow[1];
    double mean = exp(inside * log_d + (1 - inside) * log_medium);
    return (omt_scene_point){mean * (1 + inside * order[0]), mean * inside * order[1],
                             mean * (1 - inside * order[0]), inside * light + (1 - inside) * 0.3};
}
