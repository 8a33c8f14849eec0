#include "noise.h"

#include <gsl/gsl_sf_trig.h>
#include <math.h>

typedef struct {
    omt_sequence sequence;
    double phase_rad[OMT_MAX_SET_SIZE], level_weight[OMT_MAX_SET_SIZE];
    double complex weight[OMT_MAX_SET_SIZE];
} sequence_storage;

static void describe_steps(sequence_storage *s, const omt_method *method, const omt_step *steps, int count,
                           double contrast)
{
    for (int k = 0; k < count; k++) {
        s->phase_rad[k] = steps[k].phase_rad;
        s->weight[k] = steps[k].gamma * steps[k].brightness;
        s->level_weight[k] = steps[k].beta * steps[k].brightness;
    }
    double depth = method->settings.pattern.depth;
    s->sequence = (omt_sequence){.depth = isnan(depth) ? fmin(contrast, 1) : depth,
                                 .frames = count,
                                 .phase_rad = s->phase_rad,
                                 .weight = s->weight,
                                 .level_weight = s->level_weight};
}

void omt_noise_tabulate(omt_crowd_table *table, const omt_method *method, const omt_step *steps, int count,
                        double contrast, double exposure_s, int stride)
{
    sequence_storage s;
    describe_steps(&s, method, steps, count, contrast);
    s.sequence.exposure_s = exposure_s;
    s.sequence.gap_s = stride * (method->settings.pattern.settle_s + exposure_s) - exposure_s;
    omt_crowd_tabulate(table, &method->tracer.memory, &s.sequence);
}

void omt_noise_add_fixed_tracers(omt_contrast *reference, const omt_method *method, const omt_step *steps,
                                 int count, const double q_rad_per_px[2], double pixel_size_um,
                                 double contrast)
{
    /* Tracers that stay put have the noise of a snapshot, and it is the same in every frame. */
    sequence_storage s;
    describe_steps(&s, method, steps, count, contrast);
    omt_memory memory = omt_memory_exponential(1);
    omt_crowd_variance noise = omt_crowd_noise(&memory, &s.sequence, 0);
    double per_px = method->settings.tracer.reference_density_per_um2 * pixel_size_um * pixel_size_um;
    /* A pixel averages the fringe over its area, but unless the optics blur them, not the tracers' grain. */
    for (int axis = 0; axis < 2; axis++)
        per_px *= pow(gsl_sf_sinc(q_rad_per_px[axis] / (2 * M_PI)), 2);
    for (size_t i = 0; i < reference->cells; i++) {
        double scale = contrast * contrast / (per_px * reference->area_px[i]);
        reference->radial_variance[i] += scale * noise.radial;
        reference->tangential_variance[i] += scale * noise.tangential;
    }
}
