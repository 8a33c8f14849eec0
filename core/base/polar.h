/* The size and the angle of complex numbers, in forms that vectorise. */
#pragma once

#include <complex.h>
#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

/* The squared magnitude. */
static inline double omt_norm(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static inline float omt_normf(float complex z)
{
    return crealf(z) * crealf(z) + cimagf(z) * cimagf(z);
}

/* atan2f(y, x) as a polynomial fitted to the first octant, within 1e-7 rad. */
static inline float omt_angle_of(float x, float y)
{
    static const float TERMS[] = {-0.00396025723F, 0.0215092542F, -0.0553816979F, 0.096016564F,
                                  -0.138920412F,   0.199430812F,  -0.33329538F,   0.999999249F};
    bool steep = fabsf(y) > fabsf(x);
    float slope = (steep ? fabsf(x) : fabsf(y)) / ((steep ? fabsf(y) : fabsf(x)) + FLT_MIN), angle = 0;
    for (size_t k = 0; k < sizeof TERMS / sizeof *TERMS; k++)
        angle = angle * (slope * slope) + TERMS[k];
    angle = steep ? (float)M_PI_2 - angle * slope : angle * slope;
    return copysignf(x < 0 ? (float)M_PI - angle : angle, y);
}
