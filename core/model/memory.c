#include "memory.h"

#include <math.h>

enum { MOST_STEPS = 60 };
static const double WIDEST_ANGLE_RAD = 2.4;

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

double omt_memory_slowest_rate(const omt_memory *memory)
{
    double slowest = INFINITY;
    for (int j = 0; j < memory->terms; j++)
        slowest = fmin(slowest, memory->rate_per_s[j]);
    return slowest;
}

/* Works on the logarithms of the remembered part and of s plus the slowest rate, which are linear in each
 * other for one exponential. Short steps, kept off the negative axis, never pass the poles, between which
 * lie roots that mean nothing. */
double complex omt_memory_invert(const omt_memory *memory, double complex response)
{
    double complex wanted = response - memory->prompt_share;
    if (memory->terms == 1)
        return ((1 - memory->prompt_share) / wanted - 1) / memory->tau_s;
    double slowest = omt_memory_slowest_rate(memory);
    double complex shifted = 1 / memory->tau_s + slowest;
    for (int i = 0; i < MOST_STEPS; i++) {
        double complex s = shifted - slowest, reached = omt_memory_transfer(memory, s) - memory->prompt_share;
        double complex miss = clog(wanted) - clog(reached);
        if (cabs(miss) < 1e-7)
            return s;
        double complex step = miss * reached / (omt_memory_slope(memory, s) * shifted);
        step /= fmax(1, cabs(step));
        double angle = fmax(fmin(carg(shifted) + cimag(step), WIDEST_ANGLE_RAD), -WIDEST_ANGLE_RAD);
        shifted = cabs(shifted) * cexp(creal(step) + I * angle);
    }
    return NAN;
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
        if (creal(omt_memory_transfer(memory, s)) > (1 + prompt_share) / 2)
            low = s;
        else
            high = s;
    }
    memory->tau_s = 1 / (memory->terms == 1 ? memory->rate_per_s[0] : low);
}
