/* Complex contrasts are averaged, each weighted by its light, and only then is the magnitude taken: so a
 * fringe that is lost in one set's noise emerges from many. A wave's `scatter` holds three planes, the
 * weighted sums of re re, re im and im im about the running mean. */
#include "combine.h"

#include <math.h>
#include <stdlib.h>

#include "base/flags.h"
#include "model/median.h"

enum { RATIO_SAMPLES = 2048 };
/* The scatter is pooled over neighbouring cells until it has about this many degrees of freedom. */
static const double WANTED_FREEDOM = 100;

bool omt_combine_accepts(const omt_reading *total, const omt_reading *next)
{
    bool alike = total->baseline == next->baseline && total->tape == next->tape &&
                 total->wave_count == next->wave_count &&
                 !(fabs(total->exposure_s / next->exposure_s - 1) > 0.05);
    for (int j = 0; alike && j < total->wave_count; j++)
        alike = total->waves[j].reference == next->waves[j].reference &&
                total->waves[j].frames == next->waves[j].frames;
    return alike;
}

static void add_wave(omt_reading_wave *total, const omt_contrast *next, int sets, float complex turn)
{
    omt_contrast *c = &total->contrast;
    float n = (float)sets;
    for (size_t i = 0; i < c->cells; i++) {
        float light = fmaxf(next->level[i], 0), share = light / (n * fmaxf(c->level[i], 0) + light + 1e-30F),
              rest = 1 - share;
        float complex step = (next->re[i] + I * next->im[i]) * turn - (c->re[i] + I * c->im[i]);
        total->scatter[i] += light * rest * crealf(step) * crealf(step);
        total->scatter[c->cells + i] += light * rest * crealf(step) * cimagf(step);
        total->scatter[2 * c->cells + i] += light * rest * cimagf(step) * cimagf(step);
        c->re[i] += share * crealf(step);
        c->im[i] += share * cimagf(step);
        c->radial_variance[i] =
            rest * rest * c->radial_variance[i] + share * share * next->radial_variance[i];
        c->tangential_variance[i] =
            rest * rest * c->tangential_variance[i] + share * share * next->tangential_variance[i];
        c->level[i] = (n * c->level[i] + next->level[i]) / (n + 1);
        c->level_variance[i] = (n * n * c->level_variance[i] + next->level_variance[i]) / ((n + 1) * (n + 1));
        c->flags[i] |= next->flags[i];
    }
}

static void keep_worst(omt_step_report *total, const omt_step_report *next)
{
    total->phase_error_rad = fmax(total->phase_error_rad, next->phase_error_rad);
    total->brightness_range = fmax(total->brightness_range, next->brightness_range);
    total->fringe_range = fmax(total->fringe_range, next->fringe_range);
}

int omt_combine_add(omt_reading *total, const omt_reading *next, bool align)
{
    for (omt_reading_wave *wave = total->waves; wave < total->waves + total->wave_count; wave++)
        if (!wave->scatter && !(wave->scatter = calloc(3 * wave->contrast.cells, sizeof(float))))
            return OMT_ENOMEM;
    for (int j = 0; j < total->wave_count; j++) {
        omt_reading_wave *wave = &total->waves[j];
        const omt_reading_wave *other = &next->waves[j];
        /* Against the sum so far, so that it also holds where the reference lies askew. */
        omt_alignment shift =
            omt_alignment_measure(wave->reference->window, &other->contrast, &wave->contrast);
        bool moved = align && fabs(shift.shift_rad) > 3 * shift.shift_sigma_rad;
        add_wave(wave, &other->contrast, total->sets, moved ? cexp(-I * shift.shift_rad) : 1);
        keep_worst(&wave->step_report, &other->step_report);
        omt_pixel_faults_merge(&wave->contrast.faults, &other->contrast.faults);
    }
    total->sets++;
    total->bleaching += (next->bleaching - total->bleaching) / total->sets;
    total->set = next->set;
    return 0;
}

/* Turns the first two planes of the scatter into measured over modelled variance, along and across the
 * contrast. */
static void make_ratios(omt_reading_wave *wave, int sets)
{
    const omt_contrast *c = &wave->contrast;
    float *xx = wave->scatter, *xy = xx + c->cells, *yy = xy + c->cells;
    for (size_t i = 0; i < c->cells; i++) {
        float re = c->re[i], im = c->im[i], scale = 1 / (c->level[i] * (float)sets * (float)(sets - 1));
        float along = (re * re * xx[i] + 2 * re * im * xy[i] + im * im * yy[i]) / (re * re + im * im);
        float across = xx[i] + yy[i] - along;
        xx[i] = c->flags[i] & OMT_FLAGS_NAN ? NAN : scale * along / c->radial_variance[i];
        xy[i] = c->flags[i] & OMT_FLAGS_NAN ? NAN : scale * across / c->tangential_variance[i];
    }
}

/* The mean of the finite values within `reach`, along lines that start `between` apart and advance by
 * `within`. */
static void blur_lines(const float *in, float *out, int lines, size_t between, int length, size_t within,
                       int reach)
{
    for (int line = 0; line < lines; line++) {
        const float *values = in + line * between;
        double sum = 0, count = 0;
        for (int i = -reach; i < length; i++) {
            float entering = i + reach < length ? values[(i + reach) * within] : NAN;
            float leaving = i - reach > 0 ? values[(i - reach - 1) * within] : NAN;
            sum += (isfinite(entering) ? entering : 0.0) - (isfinite(leaving) ? leaving : 0.0);
            count += (isfinite(entering) != 0) - (isfinite(leaving) != 0);
            if (i >= 0)
                out[line * between + i * within] = count > 0 ? sum / count : NAN;
        }
    }
}

static void adopt_ratio(float *variance, float *ratio, float *scratch, const omt_window *window, int sets)
{
    const omt_grid *grid = &window->grid;
    double cells_per_window = fmax(1, sqrt(2 * M_PI) * window->sigma_px / grid->step_px);
    int reach = (int)(sqrt(WANTED_FREEDOM / (sets - 1)) * cells_per_window / 2);
    blur_lines(ratio, scratch, grid->rows, grid->columns, grid->columns, 1, reach);
    blur_lines(scratch, ratio, grid->columns, 1, grid->rows, grid->columns, reach);
    for (size_t i = 0; i < omt_grid_cells(grid); i++)
        variance[i] *= ratio[i];
}

void omt_combine_finish(omt_reading *total, bool adopt)
{
    if (total->sets < 2)
        return;
    double mean = 0;
    for (omt_reading_wave *wave = total->waves; wave < total->waves + total->wave_count; wave++) {
        omt_contrast *c = &wave->contrast;
        make_ratios(wave, total->sets);
        float sample[RATIO_SAMPLES];
        size_t count = 0;
        for (size_t i = 0; i < c->cells; i += c->cells / RATIO_SAMPLES + 1)
            if (isfinite(wave->scatter[i]))
                sample[count++] = wave->scatter[i];
        /* The cube is the median of chi-square over its mean, after Wilson and Hilferty. */
        mean += omt_median(sample, count) / pow(1 - 2.0 / (9 * (total->sets - 1)), 3) / total->wave_count;
        if (adopt) {
            float *spare = wave->scatter + 2 * c->cells;
            adopt_ratio(c->radial_variance, wave->scatter, spare, wave->reference->window, total->sets);
            adopt_ratio(c->tangential_variance, wave->scatter + c->cells, spare, wave->reference->window,
                        total->sets);
        }
    }
    total->scatter_ratio = sqrt(mean);
}
