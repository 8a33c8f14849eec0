#include "memory.h"

omt_memory omt_memory_exponential(double tau_s)
{
    return (omt_memory){.tau_s = tau_s, .terms = 1, .rate_per_s = {1 / tau_s}, .weight = {1}};
}

double complex omt_memory_transfer(const omt_memory *memory, double complex s)
{
    double complex sum = memory->prompt_share;
    for (int j = 0; j < memory->terms; j++)
        sum += memory->weight[j] * memory->rate_per_s[j] / (memory->rate_per_s[j] + s);
    return sum;
}
