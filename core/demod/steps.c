#include "steps.h"

#include <math.h>
#include <stdlib.h>

#include "base/flags.h"
#include "base/limits.h"
#include "base/polar.h"
#include "base/wide.h"

enum { MOST_PROBES_A_SIDE = 40, TEXTURE_PASSES = 4 };
static const double LEAST_INDEPENDENT_PROBES = 8, AMPLE_PROBES = 16;
/* A window of this many periods passes under 1% of the fringe into its mean. */
static const double GAUGE_PERIODS = 0.5;
/* Phases are corrected only when known this well: aligning noisy ones would add contrast. */
static const double WORST_PHASE_SIGMA_RAD = 0.05;
/* Of the fringe, what texture may amount to if it is to be told apart. */
static const double WORST_TEXTURE_SHARE = 0.2;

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

static probe make_probe(const omt_window *window, const omt_contrast *fringe, int row, int column)
{
    omt_moments m;
    omt_window_moments(window, row, column, 1, &m);
    size_t cell = (size_t)row * window->grid.columns + column;
    double complex f1 = (m.we[0].re[0] + I * m.we[0].im[0]) / m.w[0],
                   f2 = (m.we[1].re[0] + I * m.we[1].im[0]) / m.w[0];
    return (probe){cell, 1 / m.w[0],   1 - omt_norm(f1),
                   f1,   f2 - f1 * f1, fringe->re[cell] + I * fringe->im[cell]};
}

int omt_gauge_create(omt_window **gauge, const omt_window *window)
{
    double sigma_px = GAUGE_PERIODS * 2 * M_PI / hypot(window->q_rad_per_px[0], window->q_rad_per_px[1]);
    double area_px = (double)window->width * window->height;
    double cell_px = fmax(4 * M_PI * window->sigma_px * window->sigma_px, pow(window->grid.step_px, 2));
    *gauge = NULL;
    if (window->sigma_px >= sigma_px && area_px >= AMPLE_PROBES * cell_px)
        return 0;
    /* The wider the cheaper, for as long as there are enough. */
    sigma_px = fmax(sigma_px, floor(fmin(window->sigma_px, sqrt(area_px / (4 * M_PI * 4 * AMPLE_PROBES)))));
    int step_px = (int)fmax(1, fmax(sigma_px, sqrt(area_px) / MOST_PROBES_A_SIDE));
    return omt_window_create(gauge, window->width, window->height, fmin(sigma_px, OMT_MAX_WINDOW_PX), step_px,
                             window->q_rad_per_px);
}

static void place_probes(omt_template *template, const omt_window *window, const omt_contrast *fringe,
                         int border)
{
    const omt_grid *grid = &window->grid;
    omt_thinning thinning = omt_window_thin(window, MOST_PROBES_A_SIDE);
    template->overlap = thinning.overlap;
    template->count = 0;
    for (int row = border; row < grid->rows - border; row += thinning.down)
        for (int column = border; column < grid->columns - border; column += thinning.across)
            if (!(fringe->flags[(size_t)row * grid->columns + column] & OMT_FLAGS_UNSOUND))
                template->probes[template->count++] = make_probe(window, fringe, row, column);
}

/* A window that the edge cuts lets the fringe into its mean, so those serve only if the rest are too few. */
int omt_template_create(omt_template **out, const omt_window *window, const omt_contrast *fringe)
{
    omt_template *template = *out = calloc(1, sizeof *template);
    if (!template)
        return OMT_ENOMEM;
    place_probes(template, window, fringe, (int)lrint(2.5 * window->sigma_px / window->grid.step_px));
    if (template->count < LEAST_INDEPENDENT_PROBES * template->overlap)
        place_probes(template, window, fringe, 0);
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
    return p->per_weight *
           (__builtin_complex(lines->re[p->cell], lines->im[p->cell]) - p->f1 * lines->plain[p->cell]);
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
    double texture_in_level; /* how strongly texture at the wavevector beats with the fringe into the level */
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
        direct += p->alpha * omt_norm(p->contrast);
        mirror += p->beta * conjf(p->contrast * p->contrast);
        fringe_in_level += p->contrast * conjf(p->f1);
        for (int k = 0; k < count; k++) {
            fits->level[k] += p->per_weight * sums[k]->lines.plain[p->cell];
            fits->amplitude[k] += measured(p, &sums[k]->lines) * conjf(p->contrast);
        }
    }
    fits->information = (direct * direct - omt_norm(mirror)) / (2 * (direct + cabs(mirror)));
    fits->texture_in_level = direct / (2 * fits->probes);
    for (int k = 0; k < count; k++) {
        double complex u = fits->amplitude[k];
        fits->amplitude[k] = 2 * (direct * u - mirror * conj(u)) / (direct * direct - omt_norm(mirror));
        fits->level[k] = (fits->level[k] - creal(fits->amplitude[k] * fringe_in_level)) / fits->probes;
    }
}

/* The error of each part of an amplitude, from what is left once every probe has its own real scale. It needs
 * no camera model. `whole` takes in the sample's texture; `noise` leaves out what the frames share. */
typedef struct {
    double whole, noise;
} amplitude_errors;

static double left_over(double data, double both, double model)
{
    double left = data - both * both / model;
    return left > 0 ? left : 0;
}

static amplitude_errors estimate_errors(const omt_template *template, const omt_sums *const *sums, int count,
                                        const frame_fits *fits)
{
    double whole = 0, noise = 0, levels = 0;
    for (int k = 0; k < count; k++)
        levels += fits->level[k] * fits->level[k];
    double per_levels = 1 / levels;
    for (const probe *p = template->probes; p < template->probes + template->count; p++) {
        if (!is_clean(p, sums, count))
            continue;
        double data = 0, model = 0, both = 0;
        double complex shared_data = 0, shared_model = 0;
        for (int k = 0; k < count; k++) {
            double complex u = measured(p, &sums[k]->lines), m = predicted(p, fits->amplitude[k]);
            data += omt_norm(u), model += omt_norm(m), both += creal(u * conj(m));
            shared_data += fits->level[k] * u, shared_model += fits->level[k] * m;
        }
        whole += omt_norm(p->contrast) * left_over(data, both, model);
        data -= omt_norm(shared_data) * per_levels, model -= omt_norm(shared_model) * per_levels;
        both -= creal(shared_data * conj(shared_model)) * per_levels;
        noise += omt_norm(p->contrast) * left_over(data, both, model);
    }
    return (amplitude_errors){sqrt(whole / (2 * count - 1) * template->overlap) / fits->information,
                              sqrt(noise / (2 * count - 3) * template->overlap) / fits->information};
}

/* Texture at the wavevector adds the same vector to every frame's fringe. The true fringes are equally
 * strong, so that vector is the centre of the circle through them. One Gauss-Newton step; `doubt` holds it
 * near 0. */
static double complex step_to_centre(const double complex *fringes, int count, double complex centre,
                                     double doubt)
{
    double complex mean_direction = 0, pull = -doubt * centre, skew = 0;
    double radius = 0, spread = 0;
    for (int k = 0; k < count; k++) {
        mean_direction += fringes[k] / cabs(fringes[k]) / count;
        radius += cabs(fringes[k]) / count;
    }
    for (int k = 0; k < count; k++) {
        double complex direction = fringes[k] / cabs(fringes[k]) - mean_direction;
        pull += direction * (cabs(fringes[k]) - radius);
        spread += omt_norm(direction) / 2;
        skew += direction * direction / 2;
    }
    spread += doubt;
    return (spread * pull - skew * conj(pull)) / (spread * spread - omt_norm(skew));
}

/* Takes the texture out of the fringes, and out of the levels into which it beats. */
static void remove_texture(const frame_fits *fits, int count, double doubt, double complex *fringes,
                           double *levels)
{
    double complex centre = 0;
    for (int pass = 0; pass < TEXTURE_PASSES; pass++) {
        centre += step_to_centre(fringes, count, centre, doubt);
        for (int k = 0; k < count; k++) {
            levels[k] = fits->level[k] / (1 + fits->texture_in_level * creal(fringes[k] * conj(centre)));
            fringes[k] = fits->amplitude[k] / levels[k] - centre;
        }
    }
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

OMT_WIDE omt_step_report omt_steps_measure(const omt_template *template, const omt_sums *const *sums,
                                           omt_step *steps, int count)
{
    omt_step_report report = {0};
    steps[0].brightness = 1;
    if (count == 1)
        return report;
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
    double levels[OMT_MAX_SET_SIZE], sigmas[OMT_MAX_SET_SIZE];
    amplitude_errors errors = estimate_errors(template, sums, count, &fits);
    bool clear = count > 2 && errors.noise < errors.whole / 2;
    for (int k = 0; k < count; k++) {
        levels[k] = fmax(fits.level[k], 1e-6 * mean);
        fringes[k] = fits.amplitude[k] / levels[k];
        sigmas[k] = errors.whole / levels[k];
        clear &= sigmas[k] < WORST_TEXTURE_SHARE * cabs(fringes[k]);
    }
    compare_contrasts(count, fringes, sigmas, &report);
    clear &= report.fringe_range == 0;
    if (clear)
        remove_texture(&fits, count, pow(errors.noise / errors.whole, 2), fringes, levels);
    for (int k = 0; k < count; k++) {
        steps[k].brightness = levels[k] / mean;
        fringes[k] *= cexp(-I * steps[k].phase_rad);
        sigmas[k] = clear ? 2 * errors.noise / levels[k] : sigmas[k];
    }
    report.measured = true;
    report.brightness_range = brightest / fmax(dimmest, 1e-6 * mean) - 1;
    correct_phases(steps, count, fringes, sigmas, &report);
    return report;
}
