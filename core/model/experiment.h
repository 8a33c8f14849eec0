/* The precision that the engine will state for a planned experiment, and the plan that makes the most of it.
 * docs/planning.md gives the model. */
#pragma once

#include <stdbool.h>

#include "base/limits.h"
#include "thresholds.h"
#include "tracer.h"

typedef struct {
    const omt_tracer *tracer;
    double low_um2_per_s, high_um2_per_s;              /* the range of D */
    double density_per_um2, reference_density_per_um2; /* NaN: no noise from the tracers' number */

    double pixel_size_um, floor_variance_e2, excess_noise;
    double full_electrons; /* at which a pixel saturates */
    double blur_um;        /* of a Gaussian point spread function; 0: none */
    double cutoff_per_um;  /* 2 NA / wavelength of an ideal objective; infinity: none */

    double period_um, depth, window_px;
    int directions, phases;
    double angles_deg[OMT_MAX_WAVEVECTORS];
    bool tensor;
    int stride; /* frames from one phase step of a direction to the next */

    double exposure_s, settle_s; /* may be NaN, but not the exposure if there is a density */
    double electrons;            /* mean, per pixel and frame */
    double reference_electrons;
    int sets, reference_sets;
} omt_experiment;

/* For a cell away from the edges, in an isotropic sample. */
typedef struct {
    double omega, response;
    double precision;                    /* the error of D over D; infinite where D cannot be measured */
    double anisotropy_sigma;             /* of each of A's two components; NaN without a tensor */
    double fringe_sigmas;                /* of the faintest direction */
    double reference_share, crowd_share; /* of the variance */
} omt_forecast;

/* Eq. 13: the period at which the response is most sensitive to this D. */
double omt_experiment_sensitive_period(const omt_tracer *tracer, double diffusion_um2_per_s);

/* The reference's contrast in its worst direction. */
double omt_experiment_contrast(const omt_experiment *plan);

void omt_experiment_forecast(const omt_experiment *plan, const double *diffusion_um2_per_s, int count,
                             omt_forecast *forecasts);

/* The worst precision and the faintest fringe over the range of D. Its other fields are NaN. */
omt_forecast omt_experiment_worst(const omt_experiment *plan);

/* The period with the best worst precision, for the same window. NaN if none measures the whole range. */
double omt_experiment_best_period(const omt_experiment *plan);

typedef enum { OMT_VARY_WINDOW, OMT_VARY_SETS, OMT_VARY_LIGHT, OMT_VARY_ALL_SETS } omt_lever;

/* What one lever alone must be for the whole range to reach a precision with a sound fringe: the window in
 * pixels, a number of sets, or a factor on the sample's exposure. OMT_VARY_ALL_SETS gives the reference as
 * many sets as the sample. NaN if no value will do. */
double omt_experiment_solve(const omt_experiment *plan, omt_lever lever, double precision);
