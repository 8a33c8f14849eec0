/* OMT_WIDE before a function of plain loops has the compiler make a second version with 256-bit vectors,
 * which runs where the processor has them. It does not fuse multiplications and additions, so a cell's
 * numbers are the same. */
#pragma once

#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_THREAD__)
#define OMT_WIDE __attribute__((flatten, target_clones("avx2", "default")))
#else
#define OMT_WIDE
#endif
