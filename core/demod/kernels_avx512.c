/* The vector operations of kernels_simd.h in AVX-512. */
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>

typedef __m512 vector;
enum { LANES = 16 };

#define splat _mm512_set1_ps
#define load_floats _mm512_loadu_ps
#define store_floats _mm512_storeu_ps
#define multiply_add _mm512_fmadd_ps
#define larger _mm512_max_ps
#define add_lanes _mm512_reduce_add_ps
#define largest_lane _mm512_reduce_max_ps

static inline vector shift_in_last(vector before, vector v)
{
    return (vector)_mm512_alignr_epi32((__m512i)v, (__m512i)before, LANES - 1);
}

static inline vector shift_in_first(vector v, vector after)
{
    return (vector)_mm512_alignr_epi32((__m512i)after, (__m512i)v, 1);
}

static inline vector widen(omt_pixel_type type, const void *pixels)
{
    switch (type) {
    case OMT_UINT8:
        return _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_loadu_si128(pixels)));
    case OMT_UINT16:
        return _mm512_cvtepi32_ps(_mm512_cvtepu16_epi32(_mm256_loadu_si256(pixels)));
    case OMT_INT16:
        return _mm512_cvtepi32_ps(_mm512_cvtepi16_epi32(_mm256_loadu_si256(pixels)));
    case OMT_UINT32:
        return _mm512_cvtepu32_ps(_mm512_loadu_si512(pixels));
    default:
        return load_floats(pixels);
    }
}

static inline vector keep_finite(vector test, vector kept, vector otherwise)
{
    return _mm512_mask_blend_ps(_mm512_cmp_ps_mask(_mm512_abs_ps(test), splat(INFINITY), _CMP_LT_OQ),
                                otherwise, kept);
}

#include "kernels_simd.h"

void omt_kernels_use_avx512(omt_kernels *kernels)
{
    *kernels = tuned_kernels("avx512");
}
#endif
