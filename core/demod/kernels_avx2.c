/* The vector operations of kernels_simd.h in AVX2 with FMA. */
#include "kernels.h"

#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>

typedef __m256 vector;
enum { LANES = 8 };

#define splat _mm256_set1_ps
#define load_floats _mm256_loadu_ps
#define load_repeated _mm256_load_ps
#define store_floats _mm256_storeu_ps
#define multiply_add _mm256_fmadd_ps
#define larger _mm256_max_ps

static inline __m128 add_lanes(const vector v[4])
{
    vector low = _mm256_unpacklo_ps(v[0], v[1]) + _mm256_unpackhi_ps(v[0], v[1]),
           high = _mm256_unpacklo_ps(v[2], v[3]) + _mm256_unpackhi_ps(v[2], v[3]),
           all = _mm256_shuffle_ps(low, high, 0x44) + _mm256_shuffle_ps(low, high, 0xee);
    return _mm256_castps256_ps128(all) + _mm256_extractf128_ps(all, 1);
}

static inline bool any_above(vector v, vector limit)
{
    return _mm256_movemask_ps(_mm256_cmp_ps(v, limit, _CMP_NLE_UQ));
}

static inline vector widen(omt_pixel_type type, const void *pixels)
{
    switch (type) {
    case OMT_UINT8:
        return _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadu_si64(pixels)));
    case OMT_UINT16:
        return _mm256_cvtepi32_ps(_mm256_cvtepu16_epi32(_mm_loadu_si128(pixels)));
    case OMT_INT16:
        return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128(pixels)));
    case OMT_UINT32: { /* AVX2 converts signed integers only, so the halves go separately */
        __m256i whole = _mm256_loadu_si256(pixels);
        vector low = _mm256_cvtepi32_ps(_mm256_and_si256(whole, _mm256_set1_epi32(0xffff)));
        return multiply_add(_mm256_cvtepi32_ps(_mm256_srli_epi32(whole, 16)), splat(65536), low);
    }
    default:
        return load_floats(pixels);
    }
}

static inline vector keep_finite(vector test, vector kept, vector otherwise)
{
    vector size = _mm256_andnot_ps(splat(-0.0F), test);
    return _mm256_blendv_ps(otherwise, kept, _mm256_cmp_ps(size, splat(INFINITY), _CMP_LT_OQ));
}

static inline float largest_lane(vector v)
{
    __m128 four = _mm_max_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
    __m128 two = _mm_max_ps(four, _mm_movehl_ps(four, four));
    return _mm_cvtss_f32(_mm_max_ps(two, _mm_movehdup_ps(two)));
}

typedef __m256i words;

#define splat_words(value) _mm256_set1_epi16((short)(value))
#define larger_words _mm256_max_epu16
#define add_words _mm256_adds_epu16
#define subtract_words _mm256_subs_epu16
#define scale_words _mm256_mulhi_epu16

static inline words load_words(omt_pixel_type type, const void *pixels)
{
    return type == OMT_UINT8 ? _mm256_cvtepu8_epi16(_mm_loadu_si128(pixels)) : _mm256_loadu_si256(pixels);
}

static inline bool any_words(words v)
{
    return !_mm256_testz_si256(v, v);
}

#include "kernels_simd.h"

void omt_kernels_use_avx2(omt_kernels *kernels)
{
    *kernels = kernel_table("avx2");
}
#endif
