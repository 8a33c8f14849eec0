#include "memory.h"

#include <math.h>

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

double complex omt_memory_slope(const omt_memory *memory, double complex s)
{
    double complex sum = 0;
    for (int j = 0; j < memory->terms; j++) {
        double complex rate = memory->rate_per_s[j] + s;
        sum -= memory->weight[j] * memory->rate_per_s[j] / (rate * rate);
    }
    return sum;
}

double omt_memory_kernel(const omt_memory *memory, double time_s)
{
    double sum = 0;
    for (int j = 0; j < memory->terms; j++)
        sum += memory->weight[j] * memory->rate_per_s[j] * exp(-memory->rate_per_s[j] * time_s);
    return sum;
}

/* Works on the reciprocal of the remembered part, which is linear in s for one exponential. */
double complex omt_memory_invert(const omt_memory *memory, double complex response)
{
    double complex wanted = response - memory->prompt_share;
    double complex s = ((1 - memory->prompt_share) / wanted - 1) / memory->tau_s;
    for (int i = 0; memory->terms > 1; i++) {
        double complex reached = omt_memory_transfer(memory, s) - memory->prompt_share;
        if (cabs(reached - wanted) < 1e-7 * cabs(wanted))
            break;
        if (i == 40)
            return NAN;
        s += reached * (1 - reached / wanted) / omt_memory_slope(memory, s);
    }
    return s;
}

void omt_memory_normalise(omt_memory *memory, double prompt_share)
{
    double total = 0;
    for (int j = 0; j < memory->terms; j++)
        total += memory->weight[j];
    for (int j = 0; j < memory->terms; j++)
        memory->weight[j] *= (1 - prompt_share) / total;
    memory->prompt_share = prompt_share;

    double low = 1e-15, high = 1e15;
    for (int i = 0; i < 64; i++) {
        double s = sqrt(low * high);
        *(creal(omt_memory_transfer(memory, s)) > (1 + prompt_share) / 2 ? &low : &high) = s;
    }
    memory->tau_s = 1 / (memory->terms == 1 ? memory->rate_per_s[0] : low);
}
