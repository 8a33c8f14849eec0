#include "ladder.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "base/error.h"

static const double REACH_SIGMAS = 3;
/* The spacing of the lines, in standard deviations: in general, and where each row of cells has its
 * own band. */
static const double WIDEST_BAND = 0.75, WIDEST_OWN_BAND = 1.05;
enum { FITTING_PASSES = 40 };

static void normalise(double *weights, int length)
{
    double total = 0;
    for (int t = 0; t < length; t++)
        total += weights[t];
    for (int t = 0; t < length; t++)
        weights[t] /= total;
}

omt_profile omt_profile_gaussian(double centre_px, double sigma_px, int most_px)
{
    double half = centre_px - floor(centre_px);
    double reach = half + floor(fmax(0, fmin(REACH_SIGMAS * sigma_px - half, most_px)));
    omt_profile profile = {(int)(centre_px - reach), (int)(2 * reach) + 1, NULL};
    if (!(profile.weights = calloc(profile.length, sizeof *profile.weights)))
        return profile;
    for (int t = 0; t < profile.length; t++)
        profile.weights[t] = exp(-0.5 * pow((t - reach) / sigma_px, 2));
    normalise(profile.weights, profile.length);
    return profile;
}

static int choose_band(int height, int step_px, double sigma_px)
{
    if (step_px > 2 && step_px <= OMT_MOST_BAND_PX && step_px > WIDEST_BAND * sigma_px &&
        step_px <= WIDEST_OWN_BAND * sigma_px)
        return step_px;
    int band_px = (int)fmin(fmax(WIDEST_BAND * sigma_px, 1), OMT_MOST_BAND_PX);
    /* Bands that lie symmetrically in the frame give a mirrored frame a mirrored map. */
    return band_px > 1 && band_px % 2 == 0 && height % 2 ? band_px - 1 : band_px;
}

static double find_variance(const double *weights, int count, double first_px, int spacing_px,
                            double *mean_px)
{
    double square = *mean_px = 0;
    for (int m = 0; m < count; m++) {
        *mean_px += weights[m] * (first_px + m * spacing_px);
        square += weights[m] * pow(first_px + m * spacing_px, 2);
    }
    return square - *mean_px * *mean_px;
}

/* Weighs lines that lie `band_px` apart, the first at `first_px` from the centre, by a Gaussian that falls to
 * zero at its reach. That is widened and tilted until they have the centre and the variance that
 * are wanted. */
static void fit_weights(double *weights, int count, double first_px, int band_px, double reach_px,
                        double wanted)
{
    double width2 = wanted, tilt = 0, mean_px;
    for (int pass = 0; pass < FITTING_PASSES; pass++) {
        for (int m = 0; m < count; m++) {
            double d = first_px + m * band_px;
            weights[m] =
                (exp(-d * d / (2 * width2)) - exp(-reach_px * reach_px / (2 * width2))) * exp(tilt * d);
        }
        normalise(weights, count);
        width2 *= wanted / find_variance(weights, count, first_px, band_px, &mean_px);
        tilt -= mean_px / wanted;
    }
}

static int add_spline_rung(omt_ladder *ladder, int phase, double centre_px, double sigma_px, double variance,
                           double q)
{
    int band_px = ladder->band_px;
    double reach_px = REACH_SIGMAS * sqrt(sigma_px * sigma_px - band_px * band_px / 3.0);
    double line_0_px = ladder->top_px - band_px - 0.5 - centre_px;
    int first = (int)floor((-reach_px - line_0_px) / band_px + 1e-6) + 1,
        count = (int)ceil((reach_px - line_0_px) / band_px - 1e-6) - first;
    omt_profile *profile = &ladder->rungs[phase].profile;
    *profile = (omt_profile){ladder->top_px + (first + 1 - OMT_SPLINE_BANDS) * band_px,
                             (count + OMT_SPLINE_BANDS - 1) * band_px, NULL};
    if (!(profile->weights = calloc(profile->length + count, sizeof *profile->weights)))
        return OMT_ENOMEM;
    double *weights = profile->weights + profile->length;
    fit_weights(weights, count, line_0_px + first * band_px, band_px, reach_px,
                variance - band_px * band_px / 3.0);
    for (int m = 0; m < count; m++)
        for (int row = 0; row < OMT_SPLINE_BANDS * band_px; row++)
            profile->weights[m * band_px + row] += weights[m] * omt_spline_weight(band_px, row);
    ladder->rungs[phase].first_line = first;
    ladder->longest = count > ladder->longest ? count : ladder->longest;
    return omt_taps_init(&ladder->rungs[phase].taps, weights, count, line_0_px + first * band_px, band_px, q);
}

/* Takes the profile. */
static int add_direct_rung(omt_ladder *ladder, int phase, omt_profile profile, double centre_px, double q)
{
    ladder->rungs[phase].profile = profile;
    ladder->rungs[phase].first_line = profile.first_px;
    ladder->longest = profile.length > ladder->longest ? profile.length : ladder->longest;
    return profile.weights ? omt_taps_init(&ladder->rungs[phase].taps, profile.weights, profile.length,
                                           profile.first_px - centre_px, 1, q)
                           : OMT_ENOMEM;
}

int omt_ladder_init(omt_ladder *ladder, int height, double centre_px, int step_px, double sigma_px, double q)
{
    int band_px = choose_band(height, step_px, sigma_px), bands = (height + band_px - 1) / band_px;
    bands += band_px % 2 && (bands * band_px - height) % 2;
    int phases = step_px % band_px ? band_px : 1;
    *ladder = (omt_ladder){.band_px = band_px,
                           .top_px = -(bands * band_px - height) / 2,
                           .lines = band_px > 1 ? bands + OMT_SPLINE_BANDS - 1 : height,
                           .phases = phases,
                           .cycle_px = phases * step_px};
    omt_profile gaussian = omt_profile_gaussian(centre_px, sigma_px, band_px == 1 ? height : INT_MAX);
    if (band_px == 1 || !gaussian.weights)
        return add_direct_rung(ladder, 0, gaussian, centre_px, q);
    double variance =
        find_variance(gaussian.weights, gaussian.length, gaussian.first_px - centre_px, 1, &(double){0});
    free(gaussian.weights);
    omt_spline_init(&ladder->spline, band_px, q);
    int err = 0;
    for (int phase = 0; !err && phase < phases; phase++)
        err = add_spline_rung(ladder, phase, centre_px + phase * step_px, sigma_px, variance, q);
    return err;
}

int omt_ladder_init_squared(omt_ladder *ladder, const omt_ladder *model, int height, double centre_px,
                            int step_px, double q)
{
    *ladder =
        (omt_ladder){.band_px = 1, .lines = height, .phases = model->phases, .cycle_px = model->cycle_px};
    int err = 0;
    for (int phase = 0; !err && phase < ladder->phases; phase++) {
        const omt_profile *plain = &model->rungs[phase].profile;
        omt_profile squared = {plain->first_px, plain->length, malloc(plain->length * sizeof(double))};
        for (int t = 0; squared.weights && t < plain->length; t++)
            squared.weights[t] = plain->weights[t] * plain->weights[t];
        err = add_direct_rung(ladder, phase, squared, centre_px + phase * step_px, q);
    }
    return err;
}

void omt_ladder_clear(omt_ladder *ladder)
{
    for (int phase = 0; phase < ladder->phases; phase++) {
        omt_taps_clear(&ladder->rungs[phase].taps);
        free(ladder->rungs[phase].profile.weights);
    }
    *ladder = (omt_ladder){0};
}
