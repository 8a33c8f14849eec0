/* The vector operations of kernels_simd.h in AVX-512. */
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>

typedef __m512 vector;
enum { LANES = 16 };

#define splat _mm512_set1_ps
#define load_floats _mm512_loadu_ps
#define load_repeated(values) splat(*(values))
#define store_floats _mm512_storeu_ps
#define multiply_add _mm512_fmadd_ps
#define larger _mm512_max_ps
#define largest_lane _mm512_reduce_max_ps

static inline __m128 add_lanes(const vector v[4])
{
    vector low = _mm512_unpacklo_ps(v[0], v[1]) + _mm512_unpackhi_ps(v[0], v[1]),
           high = _mm512_unpacklo_ps(v[2], v[3]) + _mm512_unpackhi_ps(v[2], v[3]),
           all = _mm512_shuffle_ps(low, high, 0x44) + _mm512_shuffle_ps(low, high, 0xee);
    __m256 half = _mm512_castps512_ps256(all) + _mm512_extractf32x8_ps(all, 1);
    return _mm256_castps256_ps128(half) + _mm256_extractf128_ps(half, 1);
}

static inline bool any_above(vector v, vector limit)
{
    return _mm512_cmp_ps_mask(v, limit, _CMP_NLE_UQ);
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

typedef __m512i words;

#define splat_words(value) _mm512_set1_epi16((short)(value))
#define larger_words _mm512_max_epu16
#define add_words _mm512_adds_epu16
#define subtract_words _mm512_subs_epu16
#define scale_words _mm512_mulhi_epu16

static inline words load_words(omt_pixel_type type, const void *pixels)
{
    return type == OMT_UINT8 ? _mm512_cvtepu8_epi16(_mm256_loadu_si256(pixels)) : _mm512_loadu_si512(pixels);
}

static inline bool any_words(words v)
{
    return _mm512_test_epi16_mask(v, v);
}

#include "kernels_simd.h"

void omt_kernels_use_avx512(omt_kernels *kernels)
{
    *kernels = kernel_table("avx512");
}
#endif
