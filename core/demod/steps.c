#include "steps.h"

#include <math.h>
#include <stdlib.h>

#include "base/limits.h"

enum { MOST_PROBES_A_SIDE = 40 };
static const double LEAST_INDEPENDENT_PROBES = 8;
/* Phases are corrected only when known this well: aligning noisy ones would add contrast. */
static const double WORST_PHASE_SIGMA_RAD = 0.05;

/* One cell. With a the frame's amplitude, its sums obey s1 - f1 s0 = (alpha a + beta conj(a)) / 2. */
typedef struct {
    size_t cell;
    float per_weight, alpha;
    float complex f1, beta, contrast;
} probe;

struct omt_template {
    int count;
    double overlap; /* probes per independent window */
    probe probes[MOST_PROBES_A_SIDE * MOST_PROBES_A_SIDE];
};

static double norm(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

static probe make_probe(const omt_window *window, const omt_contrast *fringe, int row, int column)
{
    omt_moments m;
    omt_window_moments(window, row, column, 1, &m);
    size_t cell = (size_t)row * window->grid.columns + column;
    double complex f1 = (m.we[0].re[0] + I * m.we[0].im[0]) / m.w[0],
                   f2 = (m.we[1].re[0] + I * m.we[1].im[0]) / m.w[0];
    return (probe){cell, 1 / m.w[0], 1 - norm(f1), f1, f2 - f1 * f1, fringe->re[cell] + I * fringe->im[cell]};
}

int omt_template_create(omt_template **out, const omt_window *window, const omt_contrast *fringe)
{
    omt_template *template = *out = calloc(1, sizeof *template);
    if (!template)
        return OMT_ENOMEM;
    const omt_grid *grid = &window->grid;
    omt_thinning thinning = omt_window_thin(window, MOST_PROBES_A_SIDE);
    template->overlap = thinning.overlap;
    for (int row = thinning.down / 2; row < grid->rows; row += thinning.down)
        for (int column = thinning.across / 2; column < grid->columns; column += thinning.across)
            if (!fringe->flags[(size_t)row * grid->columns + column])
                template->probes[template->count++] = make_probe(window, fringe, row, column);
    return 0;
}

void omt_template_destroy(omt_template **template)
{
    free(*template);
    *template = NULL;
}

static bool is_clean(const probe *p, const omt_sums *const *sums, int count)
{
    for (int k = 0; k < count; k++)
        if (sums[k]->bad && sums[k]->bad[p->cell] > 0)
            return false;
    return true;
}

static float complex measured(const probe *p, const omt_lines *lines)
{
    return p->per_weight * (lines->re[p->cell] + I * lines->im[p->cell] - p->f1 * lines->plain[p->cell]);
}

static float complex predicted(const probe *p, float complex amplitude)
{
    float complex a = amplitude * p->contrast;
    return (p->alpha * a + p->beta * conjf(a)) / 2;
}

typedef struct {
    double level[OMT_MAX_SET_SIZE];             /* each frame's mean over the probes */
    double complex amplitude[OMT_MAX_SET_SIZE]; /* the factor that turns the template into its fringe */
    double information;                         /* the weight of all probes in that factor */
    int probes;
} frame_fits;

static void fit_frames(const omt_template *template, const omt_sums *const *sums, int count, frame_fits *fits)
{
    double direct = 0;
    double complex mirror = 0, fringe_in_level = 0;
    fits->probes = 0;
    for (int k = 0; k < count; k++)
        fits->amplitude[k] = fits->level[k] = 0;
    for (const probe *p = template->probes; p < template->probes + template->count; p++) {
        if (!is_clean(p, sums, count))
            continue;
        fits->probes++;
        direct += p->alpha * norm(p->contrast);
        mirror += p->beta * conjf(p->contrast * p->contrast);
        fringe_in_level += p->contrast * conjf(p->f1);
        for (int k = 0; k < count; k++) {
            fits->level[k] += p->per_weight * sums[k]->lines.plain[p->cell];
            fits->amplitude[k] += measured(p, &sums[k]->lines) * conjf(p->contrast);
        }
    }
    fits->information = (direct * direct - norm(mirror)) / (2 * (direct + cabs(mirror)));
    for (int k = 0; k < count; k++) {
        double complex u = fits->amplitude[k];
        fits->amplitude[k] = 2 * (direct * u - mirror * conj(u)) / (direct * direct - norm(mirror));
        fits->level[k] = (fits->level[k] - creal(fits->amplitude[k] * fringe_in_level)) / fits->probes;
    }
}

/* The error of each part of an amplitude, from what is left once every probe has its own real scale.
 * It takes in noise and texture alike, and needs no camera model. */
static double amplitude_sigma(const omt_template *template, const omt_sums *const *sums, int count,
                              const frame_fits *fits)
{
    double left = 0;
    for (const probe *p = template->probes; p < template->probes + template->count; p++) {
        if (!is_clean(p, sums, count))
            continue;
        double data = 0, model = 0, both = 0;
        for (int k = 0; k < count; k++) {
            float complex u = measured(p, &sums[k]->lines), m = predicted(p, fits->amplitude[k]);
            data += norm(u), model += norm(m), both += crealf(u * conjf(m));
        }
        left += norm(p->contrast) * fmax(0, data - both * both / model);
    }
    return sqrt(left / (2 * count - 1) * template->overlap) / fits->information;
}

static void correct_phases(omt_step *steps, int count, const double complex *fringes, const double *sigmas,
                           omt_step_report *report)
{
    double complex mean = 0;
    for (int k = 0; k < count; k++)
        mean += steps[k].brightness * fringes[k];
    bool clearly_off = false;
    for (int k = 0; k < count; k++) {
        if (!(sigmas[k] < WORST_PHASE_SIGMA_RAD * cabs(fringes[k])))
            return;
        double error = fabs(carg(fringes[k] * conj(mean)));
        clearly_off |= error > fmax(1e-3, 4 * sigmas[k] / cabs(fringes[k]));
    }
    for (int k = 0; clearly_off && k < count; k++) {
        double error = carg(fringes[k]) - carg(mean);
        steps[k].phase_rad += error;
        report->phase_error_rad = fmax(report->phase_error_rad, fabs(remainder(error, 2 * M_PI)));
    }
}

static void compare_contrasts(int count, const double complex *fringes, const double *sigmas,
                              omt_step_report *report)
{
    double mean = 0;
    for (int k = 0; k < count; k++)
        mean += cabs(fringes[k]) / count;
    for (int k = 0; k < count; k++) {
        double departure = fabs(cabs(fringes[k]) - mean);
        if (departure > 6 * sigmas[k] && departure > report->fringe_range * mean) {
            report->fringe_range = departure / mean;
            report->odd_frame = k;
        }
    }
}

omt_step_report omt_steps_measure(const omt_template *template, const omt_sums *const *sums, omt_step *steps,
                                  int count)
{
    omt_step_report report = {0};
    frame_fits fits;
    fit_frames(template, sums, count, &fits);
    double mean = 0, dimmest = INFINITY, brightest = 0;
    for (int k = 0; k < count; k++) {
        steps[k].brightness = 1;
        mean += fits.level[k] / count;
        dimmest = fmin(dimmest, fits.level[k]);
        brightest = fmax(brightest, fits.level[k]);
    }
    if (fits.probes < LEAST_INDEPENDENT_PROBES * template->overlap || !(mean > 0) || !(fits.information > 0))
        return report;

    double complex fringes[OMT_MAX_SET_SIZE];
    double sigmas[OMT_MAX_SET_SIZE], sigma = amplitude_sigma(template, sums, count, &fits);
    for (int k = 0; k < count; k++) {
        steps[k].brightness = fmax(fits.level[k] / mean, 1e-6);
        fringes[k] = fits.amplitude[k] / (mean * steps[k].brightness) * cexp(-I * steps[k].phase_rad);
        sigmas[k] = sigma / (mean * steps[k].brightness);
    }
    report.brightness_range = brightest / fmax(dimmest, 1e-6 * mean) - 1;
    compare_contrasts(count, fringes, sigmas, &report);
    correct_phases(steps, count, fringes, sigmas, &report);
    return report;
}
