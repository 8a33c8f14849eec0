/* The response of tracers whose motion is not Brownian (Eq. 5), and the fit of those models to several
 * periods. */
#pragma once

#include "base/limits.h"
#include "memory.h"

typedef enum { OMT_IMMOBILE, OMT_ANOMALOUS, OMT_CONFINED, OMT_MODELS } omt_model;

typedef enum {
    OMT_VERDICT_BROWNIAN,
    OMT_VERDICT_IMMOBILE, /* these three are 1 + omt_model */
    OMT_VERDICT_ANOMALOUS,
    OMT_VERDICT_CONFINED,
    OMT_VERDICT_UNDECIDED, /* not Brownian, but more than one model fits */
    OMT_VERDICT_NONE,      /* not Brownian, and no model fits */
} omt_verdict;

/* The share of Brownian data that may be called anything else. */
#define OMT_FALSE_ALARM_LEVEL 0.01

/* The apparent D at one period: what a Brownian sample with the same response would have. It is an
 * estimate whose mean is right. */
typedef struct {
    double q2_per_um2, diffusion, sigma;
} omt_apparent;

/* `shape` is the immobile share, the exponent or the size in um. For anomalous motion the mean square
 * displacement along an axis is 2 D tau (t / tau)^exponent: unlike the factor of t^exponent, that D hardly
 * depends on the exponent, so its error is nearly normal. */
typedef struct {
    double diffusion, diffusion_sigma, shape, shape_sigma, chi2;
} omt_model_fit;

typedef struct {
    omt_model_fit brownian, models[OMT_MODELS];
    omt_verdict verdict;
} omt_transport_fit;

typedef struct omt_transport omt_transport;

/* Prepares for `periods` periods, from 2 on. One thread at a time may use it. Returns OMT_ENOMEM or 0. */
int omt_transport_create(omt_transport **out, const omt_memory *memory, int periods);
void omt_transport_destroy(omt_transport **transport);

omt_transport_fit omt_transport_fit_all(omt_transport *transport, const omt_apparent *apparent);

const char *omt_verdict_name(omt_verdict verdict);
