/* Elementary functions without branches or calls, so that loops over them vectorise. Each is good to a few
 * units in the last place of a float. */
#pragma once

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Compiles a function once for each instruction set; the loader picks one. Unlike OMT_WIDE it may fuse
 * multiplications and additions, so rounding differs between processors. */
#if defined(__x86_64__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_THREAD__)
#define OMT_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define OMT_VECTORISED
#endif

/* The nearest whole number, for |x| < 2^22. */
static inline float omt_vector_round(float x)
{
    float shifted = x + 0x1.8p23F;
    return shifted - 0x1.8p23F;
}

static inline float omt_vector_clamp(float x, float low, float high)
{
    float raised = x > low ? x : low;
    return raised < high ? raised : high;
}

/* cos(2 pi turns), for |turns| < 2^22. */
static inline float omt_vector_cos(float turns)
{
    float a = (float)(2 * M_PI) * (0.25F - fabsf(turns - omt_vector_round(turns))), s = a * a;
    float high = 1 / 362880.F - s * (1 / 39916800.F);
    return a * (1 + s * (-1 / 6.F + s * (1 / 120.F + s * (-1 / 5040.F + s * high))));
}

/* For a positive, normal x. */
static inline float omt_vector_log(float x)
{
    const uint32_t one = 0x3f800000, root_half = 0x3f3504f3;
    uint32_t bits;
    memcpy(&bits, &x, sizeof bits);
    bits += one - root_half;
    float exponent = (float)((int32_t)(bits >> 23) - 127), mantissa;
    bits = (bits & 0x7fffff) + root_half;
    memcpy(&mantissa, &bits, sizeof mantissa);
    float a = (mantissa - 1) / (mantissa + 1), s = a * a;
    return exponent * (float)M_LN2 + a * (2 + s * (2 / 3.F + s * (2 / 5.F + s * (2 / 7.F))));
}

/* For |x| < 80. */
static inline float omt_vector_exp(float x)
{
    float exponent = omt_vector_round(x * (float)M_LOG2E), a = x - exponent * (float)M_LN2, power;
    uint32_t bits = (uint32_t)((int32_t)exponent + 127) << 23;
    memcpy(&power, &bits, sizeof power);
    float high = 1 / 24.F + a * (1 / 120.F + a * (1 / 720.F + a * (1 / 5040.F)));
    return power * (1 + a * (1 + a * (1 / 2.F + a * (1 / 6.F + a * high))));
}
