/* Blurs the light of the tracers, or of a film. Tracers are first binned into pixels and then blurred; the
 * film gets the transfer of just these two operations, so that it cancels from R. */
#include "particles.h"

#include <stdlib.h>

#include "sim/painter.h"
#include "sim/vector.h"
#include "swarm.h"

enum { MAX_BLUR_PX = 256 };

struct omt_particles {
    const omt_rig *rig;
    omt_swarm *swarm; /* NULL for a reference that is a film */
    omt_painter *film;
    int halo_px, view_width;
    float *taps; /* of the blur, from -halo_px to halo_px */
    float *view, *wide_row, *row;
};

/* A Gaussian too narrow to be sampled becomes three taps of the same variance. */
static void make_taps(float *taps, int halo_px, double sigma_px)
{
    double variance = sigma_px * sigma_px, sum = 0;
    for (int k = -halo_px; k <= halo_px; k++) {
        double narrow = k == 0 ? 1 - variance : abs(k) == 1 ? variance / 2 : 0;
        sum += taps[k + halo_px] = variance > 0.4 ? exp(-k * k / (2 * variance)) : narrow;
    }
    for (int k = 0; k <= 2 * halo_px; k++)
        taps[k] /= sum;
}

static int prepare_optics(omt_particles *particles, double sigma_px)
{
    const int *size_px = particles->rig->scene.size_px;
    int halo_px = particles->halo_px;
    particles->view_width = size_px[0] + 2 * halo_px;
    particles->taps = calloc(2 * halo_px + 1, sizeof(float));
    particles->view = calloc((size_t)particles->view_width * (size_px[1] + 2 * halo_px), sizeof(float));
    particles->wide_row = calloc(particles->view_width, sizeof(float));
    particles->row = calloc(size_px[0], sizeof(float));
    if (!particles->taps || !particles->view || !particles->wide_row || !particles->row)
        return OMT_ENOMEM;
    make_taps(particles->taps, halo_px, sigma_px);
    return omt_painter_create(&particles->film, particles->rig, NULL, true);
}

int omt_particles_create(omt_particles **out, const omt_rig *rig, omt_error *error)
{
    *out = NULL;
    double sigma_px = rig->settings.simulate.blur_um / rig->settings.camera.pixel_size_um;
    if (sigma_px > MAX_BLUR_PX)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "a blur of %.3g pixels is past the limit of %d; lower simulate.blur_um", sigma_px,
                        MAX_BLUR_PX);
    omt_particles *particles = *out = calloc(1, sizeof *particles);
    if (!particles)
        return OMT_FAIL_MEMORY(error);
    particles->rig = rig;
    particles->halo_px = (int)ceil(4 * sigma_px);
    bool film = isnan(rig->settings.tracer.density_per_um2);
    int err = film ? 0 : omt_swarm_create(&particles->swarm, rig, particles->halo_px, error);
    if (!err && prepare_optics(particles, sigma_px))
        err = OMT_FAIL_MEMORY(error);
    if (err)
        omt_particles_destroy(out);
    return err;
}

void omt_particles_destroy(omt_particles **particles)
{
    omt_particles *old = *particles;
    if (!old)
        return;
    omt_swarm_destroy(&old->swarm);
    omt_painter_destroy(&old->film);
    free(old->taps);
    free(old->view);
    free(old->wide_row);
    free(old->row);
    free(old);
    *particles = NULL;
}

/* What pixel and blur leave of a wave, along one axis. */
static double optical_transfer(const omt_particles *particles, double k_rad_per_um)
{
    double k_rad_per_px = k_rad_per_um * particles->rig->settings.camera.pixel_size_um, sum = 0;
    for (int k = -particles->halo_px; k <= particles->halo_px; k++)
        sum += particles->taps[k + particles->halo_px] * cos(k * k_rad_per_px);
    return sum * omt_pixel_transfer(k_rad_per_px);
}

int omt_particles_light(omt_particles *particles, int64_t set, int index, omt_stop stop, omt_error *error)
{
    if (particles->swarm)
        return omt_swarm_light(particles->swarm, set, index, particles->view, stop, error);
    omt_layout_slot slot = omt_rig_slot(particles->rig, set, index);
    omt_painter_paint_uniform(particles->film, &slot,
                              optical_transfer(particles, slot.q_rad_per_um[0]) *
                                  optical_transfer(particles, slot.q_rad_per_um[1]));
    return 0;
}

OMT_VECTORISED static void convolve(const float *restrict taps, int tap_count, const float *restrict source,
                                    size_t stride, int width, float *restrict row)
{
    memset(row, 0, width * sizeof *row);
    for (int k = 0; k < tap_count; k++)
        for (int x = 0; x < width; x++)
            row[x] += taps[k] * source[k * stride + x];
}

const float *omt_particles_row(omt_particles *particles, int y)
{
    if (!particles->swarm)
        return omt_painter_row(particles->film, y);
    int tap_count = 2 * particles->halo_px + 1, wide = particles->view_width;
    convolve(particles->taps, tap_count, particles->view + (size_t)y * wide, wide, wide, particles->wide_row);
    convolve(particles->taps, tap_count, particles->wide_row, 1, particles->rig->scene.size_px[0],
             particles->row);
    return particles->row;
}
