/* OMT_WIDE before a function of plain loops has the compiler make a second version with AVX2 and FMA, which
 * runs where the processor has them. */
#pragma once

#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define OMT_WIDE __attribute__((flatten, target_clones("arch=x86-64-v3", "default")))
#else
#define OMT_WIDE
#endif

#define OMT_INLINE static inline __attribute__((always_inline))
