/* The fit of one cell, in plain C. Each kernels_*.c includes it, so that the compiler vectorises it for
 * that instruction set. docs/method.md derives the formulas.
 *
 * Frame k is modelled as g (b + Re(a z conj(E))), with level b and complex amplitude a. */
#pragma once

#include <math.h>
#include <stdbool.h>

#include "base/polar.h"
#include "block.h"

OMT_INLINE float complex run_at(const omt_complex_run *run, int i)
{
    return __builtin_complex(run->re[i], run->im[i]);
}

/* The two sums t0 and t1 are linear in b and a: t0 = b + Re(a p), t1 = b m + (a + conj(a) n) / 2.
 * Without b, u = t1 - m t0 = (alpha a + beta conj(a)) / 2. */
typedef struct {
    float complex p, m, alpha, beta;
    float scale;   /* 2 / determinant */
    bool separate; /* the frames' weights have made p, m and beta zero, as three or more phases do */
} cell_system;

/* The second moments of the noise in t0 and t1. */
typedef struct {
    float t0_t0, t1_norm;
    float complex t0_t1, t1_t1;
} cell_noise;

/* The variance of Re(of_a a) + of_b b. */
OMT_INLINE float variance_of(cell_system s, cell_noise noise, float complex of_a, float of_b)
{
    float complex lambda = of_a - of_b * s.p;
    float complex h1 = s.separate ? 2 * of_a : s.scale * (lambda * conjf(s.alpha) - conjf(lambda * s.beta));
    float h0 = s.separate ? of_b : of_b - crealf(h1 * s.m);
    return h0 * h0 * noise.t0_t0 + 2 * h0 * crealf(h1 * noise.t0_t1) +
           0.5F * (omt_normf(h1) * noise.t1_norm + crealf(h1 * h1 * noise.t1_t1));
}

/* Sums p w^2 E^n times the pixel's variance. `below`, `at` and `above` are the moments n - 1, n and n + 1. */
OMT_INLINE float complex noise_moment(omt_weight_product p, float floor, float shot, float complex fringe,
                                      float complex below, float complex at, float complex above)
{
    return (floor * p.floor + shot * p.shot) * at +
           0.5F * (fringe * p.shot_z * below + conjf(fringe) * p.shot_zc * above);
}

OMT_INLINE cell_noise noise_of(const omt_design *design, const omt_block *block, int i, float b,
                               float complex a)
{
    const omt_moments *moments = &block->moments;
    float scale = 1 / (moments->w[i] * moments->w[i]);
    float floor = scale * block->floor_variance[i], shot = scale * design->excess_noise * (b > 0 ? b : 0);
    float complex fringe = scale * design->excess_noise * a;
    float complex u0 = moments->ww[i], u1 = run_at(&moments->wwe[0], i), u2 = run_at(&moments->wwe[1], i);
    float complex u3 = run_at(&moments->wwe[2], i);
    return (cell_noise){
        .t0_t0 = crealf(noise_moment(design->beta_beta, floor, shot, fringe, conjf(u1), u0, u1)),
        .t1_norm = crealf(noise_moment(design->gamma_norm, floor, shot, fringe, conjf(u1), u0, u1)),
        .t0_t1 = noise_moment(design->beta_gamma, floor, shot, fringe, u0, u1, u2),
        .t1_t1 = noise_moment(design->gamma_gamma, floor, shot, fringe, u1, u2, u3)};
}

OMT_INLINE void solve_cells(const omt_design *restrict design, bool separate, int count,
                            omt_block *restrict block)
{
    for (int i = 0; i < count; i++) {
        float per_weight = 1 / block->moments.w[i];
        float complex f1 = per_weight * run_at(&block->moments.we[0], i);
        float complex f2 = per_weight * run_at(&block->moments.we[1], i);
        cell_system s = {.p = design->fringe_in_level * conjf(f1),
                         .m = design->level_in_fringe * f1,
                         .separate = separate};
        s.alpha = 1 - s.m * s.p;
        s.beta = design->mirror_in_fringe * f2 - s.m * conjf(s.p);
        float determinant = separate ? 1 : omt_normf(s.alpha) - omt_normf(s.beta);
        s.scale = 2 / determinant;

        float t0 = per_weight * block->plain[i];
        float complex t1 = per_weight * run_at(&block->carrier, i), u = t1 - t0 * s.m;
        float complex a = separate ? 2 * t1 : s.scale * (conjf(s.alpha) * u - s.beta * conjf(u));
        float b = separate ? t0 : t0 - crealf(a * s.p), per_b = 1 / b;

        cell_noise noise = noise_of(design, block, i, b, a);
        float size = sqrtf(omt_normf(a)) + 1e-30F;
        float complex along = conjf(a) * (per_b / size);
        block->level[i] = b;
        block->level_variance[i] = separate ? noise.t0_t0 : variance_of(s, noise, 0, 1);
        block->contrast.re[i] = crealf(a) * per_b;
        block->contrast.im[i] = cimagf(a) * per_b;
        block->radial_variance[i] = variance_of(s, noise, along, -size * per_b * per_b);
        block->tangential_variance[i] = variance_of(s, noise, I * along, 0);
        block->determinant[i] = determinant;
    }
}

static void solve_block(const omt_design *restrict design, int count, omt_block *restrict block)
{
    if (design->fringe_in_level == 0 && design->level_in_fringe == 0 && design->mirror_in_fringe == 0)
        solve_cells(design, true, count, block);
    else
        solve_cells(design, false, count, block);
}
