/* OMT_WIDE before a function of plain loops has the compiler make a second version with AVX2 and FMA, which
 * runs where the processor has them. */
#pragma once

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stddef.h>

#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define OMT_WIDE __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#else
#define OMT_WIDE
#endif

#define OMT_INLINE static inline __attribute__((always_inline))

/* atan2f(y, x) in a form that vectorises: a polynomial fitted to the first octant, within 1e-7 rad. */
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
