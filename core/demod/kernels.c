#include "kernels.h"

#include "base/settings.h"

bool omt_kernels_init(omt_kernels *kernels, int instruction_set)
{
    int reached = OMT_ISA_PORTABLE;
    omt_kernels_use_c(kernels);
#ifdef __x86_64__
    if (instruction_set >= OMT_ISA_AVX2 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        omt_kernels_use_avx2(kernels);
        reached = OMT_ISA_AVX2;
    }
    if (instruction_set >= OMT_ISA_AVX512 && __builtin_cpu_supports("avx512f") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vl")) {
        omt_kernels_use_avx512(kernels);
        reached = OMT_ISA_AVX512;
    }
#endif
    return instruction_set == OMT_ISA_BEST || instruction_set == reached;
}
