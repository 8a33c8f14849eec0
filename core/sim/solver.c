/* Conjugate gradients on the envelope's spectrum. Derivatives are exact there, D acts on the mesh, and the
 * preconditioner is the equation with D replaced by its mean. */
#include "solver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "demod/fft.h"

enum { MAX_ITERATIONS = 500 };
static const double TOLERANCE = 1e-5;

struct omt_solver {
    omt_mesh mesh;
    double pixel_size_um;
    int count;
    omt_fft *flux[2];
    float *k[2];     /* the frequency of each index plus q, in rad/um */
    float *mean_kdk; /* k.D k with the mean D */
    float *damping;  /* the preconditioner */
    float complex *residual, *direction, *image, *sum;
};

int omt_solver_create(omt_solver **out, const omt_mesh *mesh, double pixel_size_um)
{
    omt_solver *solver = *out = calloc(1, sizeof *solver);
    if (!solver)
        return OMT_ENOMEM;
    int count = mesh->nodes[0] * mesh->nodes[1];
    *solver = (omt_solver){.mesh = *mesh,
                           .pixel_size_um = pixel_size_um,
                           .count = count,
                           .k = {calloc(count, sizeof(float)), calloc(count, sizeof(float))},
                           .mean_kdk = calloc(count, sizeof(float)),
                           .damping = calloc(count, sizeof(float)),
                           .residual = calloc(count, sizeof(float complex)),
                           .direction = calloc(count, sizeof(float complex)),
                           .image = calloc(count, sizeof(float complex)),
                           .sum = calloc(count, sizeof(float complex))};
    if (solver->k[0] && solver->k[1] && solver->mean_kdk && solver->damping && solver->residual &&
        solver->direction && solver->image && solver->sum &&
        !omt_fft_create(&solver->flux[0], mesh->nodes[0], mesh->nodes[1]) &&
        !omt_fft_create(&solver->flux[1], mesh->nodes[0], mesh->nodes[1]))
        return 0;
    omt_solver_destroy(out);
    return OMT_ENOMEM;
}

void omt_solver_destroy(omt_solver **solver)
{
    omt_solver *old = *solver;
    if (!old)
        return;
    for (int axis = 0; axis < 2; axis++) {
        omt_fft_destroy(&old->flux[axis]);
        free(old->k[axis]);
    }
    free(old->mean_kdk);
    free(old->damping);
    free(old->residual);
    free(old->direction);
    free(old->image);
    free(old->sum);
    free(old);
    *solver = NULL;
}

static void tune(omt_solver *solver, const omt_scene_point *points, const double q_rad_per_um[2])
{
    const omt_mesh *mesh = &solver->mesh;
    double dxx = 0, dxy = 0, dyy = 0;
    for (int i = 0; i < solver->count; i++)
        dxx += points[i].dxx, dxy += points[i].dxy, dyy += points[i].dyy;
    for (int i = 0; i < solver->count; i++) {
        int index[2] = {i % mesh->nodes[0], i / mesh->nodes[0]};
        for (int axis = 0; axis < 2; axis++)
            solver->k[axis][i] = q_rad_per_um[axis] + omt_fft_frequency(index[axis], mesh->nodes[axis]) /
                                                          (mesh->spacing_px[axis] * solver->pixel_size_um);
        double kx = solver->k[0][i], ky = solver->k[1][i];
        solver->mean_kdk[i] = (dxx * kx * kx + 2 * dxy * kx * ky + dyy * ky * ky) / solver->count;
    }
}

/* Makes the image of the direction under the equation's operator, and returns their inner product. */
static double apply(omt_solver *solver, const omt_scene_point *points, double tau_s)
{
    float complex *x = omt_fft_data(solver->flux[0]), *y = omt_fft_data(solver->flux[1]);
    const float complex *direction = solver->direction;
    const float *kx = solver->k[0], *ky = solver->k[1];
    for (int i = 0; i < solver->count; i++)
        x[i] = kx[i] * direction[i], y[i] = ky[i] * direction[i];
    omt_fft_backward(solver->flux[0]);
    omt_fft_backward(solver->flux[1]);
    double scale = tau_s / solver->count, product = 0;
    for (int i = 0; i < solver->count; i++) {
        float dxx = scale * points[i].dxx, dxy = scale * points[i].dxy, dyy = scale * points[i].dyy;
        float complex along_x = x[i];
        x[i] = dxx * along_x + dxy * y[i];
        y[i] = dxy * along_x + dyy * y[i];
    }
    omt_fft_forward(solver->flux[0]);
    omt_fft_forward(solver->flux[1]);
    for (int i = 0; i < solver->count; i++) {
        float complex image = solver->image[i] = direction[i] + kx[i] * x[i] + ky[i] * y[i];
        product += crealf(image) * crealf(direction[i]) + cimagf(image) * cimagf(direction[i]);
    }
    return product;
}

/* Steps along the direction, and returns the new residual's squared norm under the preconditioner. */
static double descend(omt_solver *solver, float step, float weight)
{
    double norm = 0;
    for (int i = 0; i < solver->count; i++) {
        solver->sum[i] += weight * step * solver->direction[i];
        float complex left = solver->residual[i] -= step * solver->image[i];
        norm += solver->damping[i] * (crealf(left) * crealf(left) + cimagf(left) * cimagf(left));
    }
    return norm;
}

/* Adds weight times one exponential's spectrum to the sum. The right-hand side is scaled so that the
 * solution is near 1, which keeps floats in range for any lifetime. */
static bool add_term(omt_solver *solver, const omt_scene_point *points, double tau_s, double weight)
{
    double gain = 1 + tau_s * solver->mean_kdk[0], norm = gain;
    for (int i = 0; i < solver->count; i++) {
        solver->damping[i] = 1 / (1 + tau_s * solver->mean_kdk[i]);
        solver->residual[i] = i ? 0 : gain;
        solver->direction[i] = i ? 0 : 1;
    }
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        double next = descend(solver, norm / apply(solver, points, tau_s), weight / gain);
        if (next <= TOLERANCE * TOLERANCE * gain)
            return true;
        float keep = next / norm;
        for (int i = 0; i < solver->count; i++)
            solver->direction[i] = solver->damping[i] * solver->residual[i] + keep * solver->direction[i];
        norm = next;
    }
    return false;
}

int omt_solver_solve(omt_solver *solver, const omt_scene_point *points, const omt_memory *memory,
                     const double q_rad_per_um[2], float complex *envelope, omt_error *error)
{
    size_t bytes = solver->count * sizeof *envelope;
    tune(solver, points, q_rad_per_um);
    memset(solver->sum, 0, bytes);
    solver->sum[0] = memory->prompt_share;
    for (int j = 0; j < memory->terms; j++)
        if (!add_term(solver, points, 1 / memory->rate_per_s[j], memory->weight[j]))
            return OMT_FAIL(error, OMT_EINVAL,
                            "the diffusion equation did not converge for a lifetime of %g s; lower "
                            "simulate.diffusion_um2_per_s",
                            1 / memory->rate_per_s[j]);
    memcpy(omt_fft_data(solver->flux[0]), solver->sum, bytes);
    omt_fft_backward(solver->flux[0]);
    memcpy(envelope, omt_fft_data(solver->flux[0]), bytes);
    return 0;
}
