#include "harmonics.h"

#include <math.h>

#include "base/flags.h"
#include "pattern.h"

/* Of the fundamental. Between the two, a harmonic counts only if it stands out of the noise. */
static const double LEAST_SHARE = 0.02, SURE_SHARE = 0.2;
/* An error in the contrast below this share is let pass, however small the noise. */
static const float HARMLESS_SHARE = 0.003F;
static const double LEAST_DISTANCE_BINS = 3;

/* Whether pixels fold the n-th harmonic onto the fundamental or the mean, so that it cannot be seen. */
static bool is_hidden(const omt_window *window, int n)
{
    const double *q = window->q_rad_per_px;
    for (int onto = -1; onto <= 1; onto++) {
        double left[2] = {remainder((n - onto) * q[0], 2 * M_PI), remainder((n - onto) * q[1], 2 * M_PI)};
        if (omt_pattern_distance_bins(left, (double[]){0, 0}, window->width, window->height) <
            LEAST_DISTANCE_BINS)
            return true;
    }
    return false;
}

int omt_harmonics_measure(omt_harmonics *harmonics, const omt_window *window, const omt_image *frame,
                          double offset_adu)
{
    *harmonics = (omt_harmonics){0};
    const double *q = window->q_rad_per_px;
    /* Beside the harmonics there is only noise and texture. */
    enum { BESIDE = 2, PROBES = BESIDE + OMT_HIGHEST_HARMONIC };
    double probes[2 * PROBES] = {2 * q[0] - 0.37 * q[1], 2 * q[1] + 0.37 * q[0], 2.41 * q[0] + 0.23 * q[1],
                                 2.41 * q[1] - 0.23 * q[0]};
    for (int i = 0; i < 2 * OMT_HIGHEST_HARMONIC; i++)
        probes[2 * BESIDE + i] = q[i % 2] * (1 + floor(i / 2.0));
    double complex phasors[PROBES];
    if (omt_pattern_phasors(frame, offset_adu, OMT_PHASOR_PATCH_PX, probes, PROBES, phasors))
        return OMT_ENOMEM;
    double fundamental = cabs(phasors[BESIDE]), beside = hypot(cabs(phasors[0]), cabs(phasors[1]));
    double least = fmin(fmax(LEAST_SHARE, 3 * beside / fundamental), SURE_SHARE);
    for (int n = 2; n <= OMT_HIGHEST_HARMONIC; n++) {
        double share = is_hidden(window, n) ? 0 : cabs(phasors[BESIDE + n - 1]) / fundamental;
        harmonics->share[n] = share > least ? share : 0;
        harmonics->total = hypot(harmonics->total, harmonics->share[n]);
    }
    int err = 0;
    for (int m = 1; !err && harmonics->total > 0 && m <= OMT_HIGHEST_HARMONIC + 1; m++)
        err = omt_window_derive(&harmonics->leaks[m], window, 1, m);
    return err;
}

void omt_harmonics_clear(omt_harmonics *harmonics)
{
    for (int m = 0; m <= OMT_HIGHEST_HARMONIC + 1; m++)
        omt_window_destroy(&harmonics->leaks[m]);
}

/* Harmonic n reaches the fringe from n - 1 and n + 1 wavevectors away, and the level from n. */
static void weigh_paths(const omt_harmonics *harmonics, const omt_step *steps, int count, float *to_fringe,
                        float *to_level)
{
    for (int n = 2; n <= OMT_HIGHEST_HARMONIC; n++) {
        double complex forward = 0, backward = 0, level = 0;
        for (const omt_step *step = steps; step < steps + count; step++) {
            double complex z = step->brightness * cexp(I * n * step->phase_rad);
            forward += step->gamma * z;
            backward += step->gamma * conj(z);
            level += step->beta * z;
        }
        to_fringe[n - 1] += harmonics->share[n] * cabs(forward);
        to_fringe[n + 1] += harmonics->share[n] * cabs(backward);
        to_level[n] += harmonics->share[n] * cabs(level);
    }
}

void omt_harmonics_flag(const omt_harmonics *harmonics, const omt_step *steps, int count,
                        omt_contrast *contrast)
{
    if (!harmonics->leaks[1])
        return;
    float to_fringe[OMT_HIGHEST_HARMONIC + 2] = {0}, to_level[OMT_HIGHEST_HARMONIC + 2] = {0};
    weigh_paths(harmonics, steps, count, to_fringe, to_level);
    const omt_grid *grid = &harmonics->leaks[1]->grid;
    for (size_t i = 0; i < contrast->cells; i++) {
        float size = sqrtf(contrast->re[i] * contrast->re[i] + contrast->im[i] * contrast->im[i]), share = 0;
        for (int m = 1; m <= OMT_HIGHEST_HARMONIC + 1; m++)
            if (to_fringe[m] + to_level[m] > 1e-4F)
                share += (to_fringe[m] + size * to_level[m]) * omt_window_passes(harmonics->leaks[m],
                                                                                 (int)(i / grid->columns),
                                                                                 (int)(i % grid->columns));
        if (share > HARMLESS_SHARE && share * size > sqrtf(contrast->radial_variance[i]))
            contrast->flags[i] |= OMT_FLAG_HARMONICS;
    }
}
