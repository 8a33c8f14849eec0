#include "alignment.h"

#include <math.h>

#include "base/flags.h"
#include "base/polar.h"
#include "base/wide.h"
#include "model/median.h"

enum { PROBES_A_SIDE = 24, MOST_PROBES = PROBES_A_SIDE * PROBES_A_SIDE };
static const double LEAST_INDEPENDENT_PROBES = 8, LEAST_FOR_NOISE = 20;
static const double WORST_SHIFT_SIGMA_RAD = 0.2;
static const float LEAST_SIGMAS_FOR_PHASE = 4, STRONG_SIGMAS = 5;
static const double LEAST_AGREEMENT = 0.5;
static const double MEDIAN_OF_NORMAL_SQUARED = 0.4549;

typedef struct {
    const omt_contrast *sample, *reference;
    int count;
    double overlap; /* probes per independent window */
    int row[MOST_PROBES], column[MOST_PROBES];
    float complex ratio[MOST_PROBES];
    omt_grid grid;
    int border_rows, border_columns; /* whose windows the edge cuts, so that they let other stripes through */
} probes;

/* Sample times the conjugate of reference; 0 outside the grid and in doubtful cells. */
static inline float complex ratio_at(const probes *p, int row, int column)
{
    size_t i = (size_t)row * p->grid.columns + column;
    if (row >= p->grid.rows || column >= p->grid.columns ||
        ((p->sample->flags[i] | p->reference->flags[i]) & OMT_FLAGS_UNSOUND))
        return 0;
    return __builtin_complex(p->sample->re[i], p->sample->im[i]) *
           __builtin_complex(p->reference->re[i], -p->reference->im[i]);
}

static float phase_variance(const omt_contrast *c, size_t i)
{
    return c->tangential_variance[i] / (c->re[i] * c->re[i] + c->im[i] * c->im[i]);
}

static void measure_shift(const probes *p, omt_alignment *alignment)
{
    double complex sum = 0;
    double variance = 0, norms = 0;
    float sigmas[MOST_PROBES];
    for (int n = 0; n < p->count; n++) {
        size_t i = (size_t)p->row[n] * p->grid.columns + p->column[n];
        sum += p->ratio[n];
        norms += omt_normf(p->ratio[n]);
        variance += omt_normf(p->ratio[n]) * (phase_variance(p->sample, i) + phase_variance(p->reference, i));
        sigmas[n] = 1 / sqrtf(phase_variance(p->sample, i));
    }
    alignment->shift_sigma_rad = sqrt(variance * fmin(p->overlap, p->count)) / cabs(sum);
    alignment->shift_rad = alignment->shift_sigma_rad < WORST_SHIFT_SIGMA_RAD ? carg(sum) : 0;
    alignment->is_coherent = cabs(sum) > 3 * sqrt(norms * p->overlap);
    alignment->contrast_to_noise = omt_median(sigmas, p->count);
}

/* Returns the error, which comes from the scatter itself. */
static double measure_slope(const probes *p, int down, int across, double *slope)
{
    double complex sum = 0, squares = 0;
    double norms = 0, pairs = 0, distance_px = (down + across) * p->grid.step_px;
    for (int n = 0; n < p->count; n++) {
        double complex turn = ratio_at(p, p->row[n] + down, p->column[n] + across) * conjf(p->ratio[n]);
        sum += turn;
        squares += turn * turn;
        norms += creal(turn * conj(turn));
        pairs += turn != 0;
    }
    if (pairs < LEAST_INDEPENDENT_PROBES * p->overlap)
        return INFINITY;
    *slope = carg(sum) / distance_px;
    double sideways = fmax(0, norms - creal(squares * conj(sum) / sum)) / 2;
    return sqrt(sideways * p->overlap) / cabs(sum) / distance_px;
}

/* From second differences, so that a smooth change of the phase does not count as noise. Where D changes the
 * phase truly bends, so only the half of the probes with the most even contrast is heard. */
static double measure_noise(const probes *p, double sigma_px)
{
    int lag = (int)ceil(2 * sigma_px / p->grid.step_px), count = 0, heard = 0;
    double rho = exp(-pow(lag * p->grid.step_px / sigma_px, 2) / 4), gain = 6 - 8 * rho + 2 * pow(rho, 4);
    float squares[MOST_PROBES], unevenness[MOST_PROBES], sorted[MOST_PROBES];
    float bend_re[MOST_PROBES], bend_im[MOST_PROBES];
    for (int n = 0; n < p->count; n++) {
        int row = p->row[n], column = p->column[n], down = n % 2 * lag, across = lag - down;
        float complex first = p->ratio[n], middle = ratio_at(p, row + down, column + across);
        float complex last = ratio_at(p, row + 2 * down, column + 2 * across);
        if (middle == 0 || last == 0)
            continue;
        size_t i = (size_t)(row + down) * p->grid.columns + column + across;
        float variance = phase_variance(p->sample, i) + phase_variance(p->reference, i);
        if (!(variance * LEAST_SIGMAS_FOR_PHASE * LEAST_SIGMAS_FOR_PHASE < 1))
            continue;
        float complex bend = first * conjf(middle * middle) * last;
        bend_re[count] = crealf(bend), bend_im[count] = cimagf(bend);
        squares[count] = 1 / ((float)gain * variance);
        sorted[count] = unevenness[count] = fabsf(sqrtf(omt_normf(first) / omt_normf(middle)) - 1) +
                                            fabsf(sqrtf(omt_normf(last) / omt_normf(middle)) - 1);
        count++;
    }
    for (int n = 0; n < count; n++) {
        float angle = omt_angle_of(bend_re[n], bend_im[n]);
        squares[n] *= angle * angle;
    }
    float typical = omt_median(sorted, count);
    for (int n = 0; n < count; n++) {
        squares[heard] = squares[n];
        heard += unevenness[n] <= typical;
    }
    return heard < LEAST_FOR_NOISE * p->overlap ? NAN
                                                : sqrt(omt_median(squares, heard) / MEDIAN_OF_NORMAL_SQUARED);
}

OMT_WIDE omt_alignment omt_alignment_measure(const omt_window *window, const omt_contrast *sample,
                                             const omt_contrast *reference)
{
    probes p = {.sample = sample, .reference = reference, .grid = window->grid};
    omt_thinning thinning = omt_window_thin(window, PROBES_A_SIDE);
    p.overlap = thinning.overlap;
    for (int row = thinning.down / 2; row < p.grid.rows; row += thinning.down)
        for (int column = thinning.across / 2; column < p.grid.columns; column += thinning.across)
            if ((p.ratio[p.count] = ratio_at(&p, row, column)) != 0) {
                p.row[p.count] = row;
                p.column[p.count++] = column;
            }
    omt_alignment alignment = {.noise_ratio = measure_noise(&p, window->sigma_px)};
    measure_shift(&p, &alignment);
    int lag = (int)fmax(1, window->sigma_px / p.grid.step_px);
    alignment.slope_sigma = hypot(measure_slope(&p, 0, lag, &alignment.slope_rad_per_px[0]),
                                  measure_slope(&p, lag, 0, &alignment.slope_rad_per_px[1]));
    return alignment;
}

static bool is_strong(const probes *p, int row, int column)
{
    if (row < p->border_rows || row >= p->grid.rows - p->border_rows || column < p->border_columns ||
        column >= p->grid.columns - p->border_columns)
        return false;
    return ratio_at(p, row, column) != 0 &&
           phase_variance(p->sample, (size_t)row * p->grid.columns + column) * STRONG_SIGMAS * STRONG_SIGMAS <
               1;
}

/* True stripes keep their phase from one window to the next. */
static void count_agreement(const probes *p, int stride, int lag, double *strong, double *pairs,
                            double *agreement)
{
    *strong = *pairs = *agreement = 0;
    for (int row = 0; row < p->grid.rows; row += stride)
        for (int column = 0; column < p->grid.columns; column += stride) {
            if (!is_strong(p, row, column))
                continue;
            ++*strong;
            for (int down = 0, across = lag; down <= lag; down += lag, across = 0)
                if (is_strong(p, row + down, column + across)) {
                    float complex turn =
                        ratio_at(p, row + down, column + across) * conjf(ratio_at(p, row, column));
                    *agreement += crealf(turn) / sqrtf(omt_normf(turn));
                    ++*pairs;
                }
        }
}

bool omt_alignment_is_genuine(const omt_window *window, const omt_contrast *sample,
                              const omt_contrast *reference)
{
    probes p = {.sample = sample, .reference = reference, .grid = window->grid};
    int border = (int)(3 * window->sigma_px / p.grid.step_px);
    p.border_rows = border < p.grid.rows / 3 ? border : p.grid.rows / 3;
    p.border_columns = border < p.grid.columns / 3 ? border : p.grid.columns / 3;
    omt_thinning thinning = omt_window_thin(window, PROBES_A_SIDE / 2);
    int lag = (int)ceil(4 * window->sigma_px / p.grid.step_px);
    double strong, pairs, agreement;
    count_agreement(&p, (int)fmax(thinning.down, thinning.across), lag, &strong, &pairs, &agreement);
    if (pairs < LEAST_FOR_NOISE)
        count_agreement(&p, 1, lag, &strong, &pairs, &agreement);
    if (pairs > 0 && agreement > LEAST_AGREEMENT * pairs)
        return true;
    bool one_spot = strong > 0 && pairs == 0;
    return one_spot || omt_alignment_measure(window, sample, reference).is_coherent;
}
