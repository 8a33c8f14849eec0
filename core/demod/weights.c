/* Plain least squares weights the carrier sums by exp(-i phase). That cancels the sample's texture only if
 * the steps are equal, so the weights are instead those of a fit across the frames, pixel by pixel. For equal
 * steps the two are the same. */
#include "weights.h"

#include <math.h>

#include "base/polar.h"

/* Cancelling texture may cost at most this factor in variance; phases that lie closer do without. */
static const double WORST_PENALTY = 6;

static void add_product(omt_weight_product *sum, double complex product, const omt_step *step)
{
    double complex z = cexp(I * step->phase_rad);
    sum->floor += product;
    sum->shot += product * step->brightness;
    sum->shot_z += product * step->brightness * z;
    sum->shot_zc += product * step->brightness * conj(z);
}

static void describe(const omt_step *steps, int count, omt_design *design)
{
    double complex fringe_in_level = 0, level_in_fringe = 0, mirror_in_fringe = 0;
    *design = (omt_design){0};
    for (const omt_step *step = steps; step < steps + count; step++) {
        double complex z = cexp(I * step->phase_rad);
        fringe_in_level += step->beta * step->brightness * z;
        level_in_fringe += step->gamma * step->brightness;
        mirror_in_fringe += step->gamma * step->brightness * conj(z);
        add_product(&design->beta_beta, step->beta * step->beta, step);
        add_product(&design->beta_gamma, step->beta * step->gamma, step);
        add_product(&design->gamma_gamma, step->gamma * step->gamma, step);
        add_product(&design->gamma_norm, omt_norm(step->gamma), step);
    }
    /* What has cancelled becomes exactly zero: powers of the rounding errors would be slow denormals. */
    design->fringe_in_level = cabs(fringe_in_level) < 1e-9 ? 0 : fringe_in_level;
    design->level_in_fringe = cabs(level_in_fringe) < 1e-9 ? 0 : level_in_fringe;
    design->mirror_in_fringe = cabs(mirror_in_fringe) < 1e-9 ? 0 : mirror_in_fringe;
}

bool omt_weights_choose(omt_step *steps, int count, omt_design *design)
{
    double total = 0;
    double complex mean = 0, mean_square = 0;
    for (int k = 0; k < count; k++) {
        total += steps[k].brightness;
        mean += steps[k].brightness * cexp(I * steps[k].phase_rad);
        mean_square += steps[k].brightness * cexp(2 * I * steps[k].phase_rad);
    }
    mean /= total;
    /* The two second moments of z about its mean. */
    double spread = 1 - omt_norm(mean);
    double complex skew = mean_square / total - mean * mean;
    double determinant = spread * spread - omt_norm(skew);
    bool cancels_level = WORST_PENALTY * spread > 1;
    bool cancels_mirror = cancels_level && WORST_PENALTY * determinant > spread;

    for (int k = 0; k < count; k++) {
        double complex z = cexp(I * steps[k].phase_rad), gamma = conj(z);
        if (cancels_mirror)
            gamma = (spread * conj(z - mean) - conj(skew) * (z - mean)) / determinant;
        else if (cancels_level)
            gamma = conj(z - mean) / spread;
        steps[k].gamma = gamma / total;
        steps[k].beta = (cancels_mirror ? 1 - 2 * creal(gamma * mean) : 1) / total;
    }
    describe(steps, count, design);
    return cancels_level;
}
