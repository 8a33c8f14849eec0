/* A tracer's memory kernel h(t), of unit area, and its Laplace transform H.
 * Every kernel is held as a prompt share and a sum of exponentials,
 *     h(t) = prompt delta(t) + sum of weight[j] rate[j] exp(-rate[j] t),
 * so that the inversion, the noise model and the simulators each need one formula only. */
#pragma once

#include <complex.h>

enum { OMT_MAX_TERMS = 48 };

typedef struct {
    double tau_s; /* makes Omega = D q^2 tau_s; at Omega = 1 half the remembered fringe is gone */
    double prompt_share;
    int terms;
    double rate_per_s[OMT_MAX_TERMS];
    double weight[OMT_MAX_TERMS]; /* with the prompt share they sum to 1; a rising kernel has negative ones */
} omt_memory;

omt_memory omt_memory_exponential(double tau_s);

/* H(s), where s = D q^2 + i q.v is in 1/s. */
double complex omt_memory_transfer(const omt_memory *memory, double complex s);

/* dH/ds. */
double complex omt_memory_slope(const omt_memory *memory, double complex s);

/* h(t) without its prompt share, in 1/s. */
double omt_memory_kernel(const omt_memory *memory, double time_s);

/* The least of the terms' rates, in 1/s; infinity if there are none. */
double omt_memory_slowest_rate(const omt_memory *memory);

/* Solves H(s) = response by Newton's method. NaN if that fails. */
double complex omt_memory_invert(const omt_memory *memory, double complex response);

/* Scales the weights so that they sum to 1 with the prompt share, and sets tau_s. */
void omt_memory_normalise(omt_memory *memory, double prompt_share);
