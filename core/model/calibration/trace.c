#include "trace.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { LEAST_SAMPLES = 16, LEAST_BEFORE = 8, BINS_BEFORE = 16 };
/* A bin spans this share of the samples before it, which keeps 500 000 samples within OMT_MAX_BINS. */
static const double BIN_GROWTH = 0.03;
/* Of the lifetime: a rise or a delay shorter than this is taken for the instrument's. */
static const double BRIEF = 0.02;
static const double LEAST_PEAK_SIGMAS = 8, FINEST_NOISE = 1e-5;
static const double MOST_TAIL = 0.05, WORST_LIFETIME_ERROR = 0.1, WORST_MISFIT = 0.005, KERNEL_LIFETIMES = 16;

/* What a first look at the samples shows. */
typedef struct {
    int peak;
    double floor, height; /* the level of the last fifth, and the peak above it */
    double floor_variance, variance_per_level;
    double step_s, lifetime_s;
} outline;

/* From third differences, which a smooth signal hardly enters. */
static double noise_variance(const double *y, int count)
{
    double sum = 0;
    for (int i = 3; i < count; i++)
        sum += pow(y[i] - 3 * y[i - 1] + 3 * y[i - 2] - y[i - 3], 2) / 20 / (count - 3);
    return sum;
}

static int take_outline(outline *o, const omt_points *s, omt_error *error)
{
    int peak = (int)gsl_stats_max_index(s->y, 1, s->count), after = s->count - peak;
    int last = after / 5 > 4 ? after / 5 : 4, high = 8;
    if (after < LEAST_SAMPLES)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a decay needs %d samples from its peak on, and this has %d; record for longer, and "
                        "check that the signal is positive-going",
                        LEAST_SAMPLES, after);
    *o = (outline){.peak = peak, .floor = gsl_stats_mean(s->y + s->count - last, 1, last)};
    o->height = s->y[peak] - o->floor;
    o->floor_variance = noise_variance(s->y + s->count - last, last) + pow(FINEST_NOISE * o->height, 2);
    o->step_s = s->x[peak + 1] - s->x[peak];
    for (int i = peak + 1; i < s->count; i++)
        o->lifetime_s += (s->x[i] - s->x[i - 1]) * ((s->y[i] + s->y[i - 1]) / 2 - o->floor) / o->height;
    if (!(o->height > LEAST_PEAK_SIGMAS * sqrt(o->floor_variance)) || !(o->lifetime_s > 0) ||
        !(o->floor_variance > 1e-200))
        return OMT_FAIL(error, OMT_EINVAL,
                        "no decay stands out from the noise; collect more light, and check that the signal "
                        "is positive-going");
    while (high < after / 2 && s->y[peak + high] - o->floor > 0.2 * o->height)
        high++;
    double level = fmax(gsl_stats_mean(s->y + peak, 1, high) - o->floor, 0.1 * o->height);
    double variance = noise_variance(s->y + peak + 1, high);
    o->floor_variance = fmax(o->floor_variance, 1e-4 * variance);
    o->variance_per_level = fmax(variance - o->floor_variance, 0) / level;
    return 0;
}

static int first_above(const omt_points *s, const outline *o, double share)
{
    int i = 0;
    while (s->y[i] - o->floor < share * o->height)
        i++;
    return i;
}

/* The last sample before the peak that is at the floor; -1 if there is none. */
static int last_dark(const omt_points *s, const outline *o)
{
    int i = o->peak;
    while (i >= 0 && s->y[i] - o->floor > fmax(2 * sqrt(o->floor_variance), 0.002 * o->height))
        i--;
    return i;
}

/* A sudden rise marks the excitation. A slow one is the tracer's own, and then only time 0 can. */
static int find_start(const omt_points *s, const outline *o, double *start_s, omt_error *error)
{
    double brief_s = fmax(1.01 * o->step_s, BRIEF * o->lifetime_s);
    int dark = last_dark(s, o), half = first_above(s, o, 0.5);
    double onset_s = s->x[dark < 0 ? 0 : dark];
    if (dark >= 0 && half > dark && s->x[first_above(s, o, 0.7)] - onset_s <= brief_s + o->step_s) {
        bool at_zero = s->x[half - 1] < 0 && s->x[half] > -1e-6 * o->step_s;
        *start_s = at_zero ? 0 : (s->x[half - 1] + s->x[half]) / 2;
        return 0;
    }
    *start_s = 0;
    if (fabs(onset_s) <= brief_s)
        return 0;
    return OMT_FAIL(error, OMT_EINVAL,
                    "the time of the excitation is unclear: the signal %s at %.4g s, and not at 0; give it "
                    "with --start, in the file's unit",
                    dark < 0 ? "is already there" : "begins a slow rise", onset_s);
}

static int check_start(const omt_points *s, const outline *o, double start_s, int first, omt_error *error)
{
    if (s->count - first < LEAST_SAMPLES)
        return OMT_FAIL(error, OMT_EINVAL, "fewer than %d samples follow the excitation; check --start",
                        LEAST_SAMPLES);
    double brief_s = fmax(1.01 * o->step_s, BRIEF * o->lifetime_s), early = 0;
    if (s->x[first] - start_s > brief_s)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the first sample comes %.3g s after the excitation, so the head of the decay is "
                        "missing; record it with a shorter delay",
                        s->x[first] - start_s);
    for (int i = last_dark(s, o) + 1; i < first; i++)
        early += (s->x[i + 1] - s->x[i]) * (s->y[i] - o->floor) / o->height;
    if (early > 2 * brief_s)
        return OMT_FAIL(error, OMT_EINVAL,
                        "there is signal well before the excitation at %.4g s; check --start, and excite "
                        "with a pulse much shorter than the decay",
                        start_s);
    return 0;
}

/* Its sigma is left holding the number of samples. */
static void add_bin(omt_trace *trace, const omt_points *s, int from, int count)
{
    double time = gsl_stats_mean(s->x + from, 1, count);
    int end = from + count < s->count ? from + count : s->count - 1;
    trace->bins[trace->bin_count++] =
        (omt_bin){time - trace->start_s, gsl_stats_tss_m(s->x + from, 1, count, time) / count,
                  s->x[end] - s->x[from], gsl_stats_mean(s->y + from, 1, count), count};
}

/* A bin's error follows from its neighbours' level: its own would give more weight to those that fell low. */
static void make_bins(omt_trace *trace, const omt_points *s, const outline *o, int before, int first)
{
    for (int i = 0, size = before / BINS_BEFORE + 1; i + size <= before; i += size)
        add_bin(trace, s, i, size);
    int lit = trace->bin_count;
    for (int i = first, size; i < s->count && trace->bin_count < OMT_MAX_BINS; i += size) {
        size = (int)fmin(1 + BIN_GROWTH * (i - first), s->count - i);
        add_bin(trace, s, i, size);
    }
    for (int k = 0; k < trace->bin_count; k++) {
        omt_bin *bin = &trace->bins[k];
        const omt_bin *earlier = k > lit ? bin - 1 : bin + 1;
        const omt_bin *later = k + 1 < trace->bin_count ? bin + 1 : bin - 1;
        double level = k < lit ? 0 : (earlier->value + later->value) / 2 - o->floor;
        bin->sigma = sqrt((o->floor_variance + o->variance_per_level * fmax(level, 0)) / bin->sigma);
    }
}

/* The most area that the fit misses up to any time, beyond what noise explains. */
static double missed_area(const omt_trace *trace)
{
    double missed = 0, variance = 0, most = 0;
    for (const omt_bin *bin = trace->bins; bin < trace->bins + trace->bin_count; bin++) {
        double width = bin->time < 0 ? 0 : bin->width;
        missed += width * (bin->value - omt_exponentials_expect(&trace->sum, bin));
        variance += pow(width * bin->sigma, 2);
        most = fmax(most, fabs(missed) - 3 * sqrt(variance));
    }
    return most;
}

static int check_fit(omt_trace *trace, double end_s, omt_error *error)
{
    const omt_exponentials *sum = &trace->sum;
    double area = omt_exponentials_area(sum, 0);
    if (!sum->terms || !(missed_area(trace) < WORST_MISFIT * area))
        return OMT_FAIL(error, OMT_EINVAL,
                        "no sum of exponentials follows this decay; check --start and --baseline, sample it "
                        "more finely, or use 'omt calibrate response'");
    trace->tail_share = omt_exponentials_area(sum, end_s) / area;
    if (trace->tail_share > MOST_TAIL)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the record ends too soon: about %.0f%% of the decay's area lies past it; record for "
                        "longer, and check the baseline",
                        100 * trace->tail_share);
    if (!(sum->mean_lifetime_sigma < WORST_LIFETIME_ERROR * sum->mean_lifetime))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the mean lifetime is only known to %.0f%%; collect more light, record for longer, "
                        "or give --baseline",
                        100 * sum->mean_lifetime_sigma / sum->mean_lifetime);
    return 0;
}

/* The steps grow with time, so that straight lines between the points follow every term. */
static void tabulate(omt_trace *trace)
{
    double fastest, slowest, area = omt_exponentials_area(&trace->sum, 0);
    omt_exponentials_span(&trace->sum, &fastest, &slowest);
    double growth = log1p(KERNEL_LIFETIMES * slowest / fastest) / (OMT_KERNEL_POINTS - 1);
    for (int i = 0; i < OMT_KERNEL_POINTS; i++) {
        trace->time_s[i] = fastest * expm1(growth * i);
        trace->kernel_per_s[i] = fmax(omt_exponentials_at(&trace->sum, trace->time_s[i]), 0) / area;
    }
}

int omt_trace_analyse(omt_trace *trace, const omt_points *samples, double start_s, double baseline,
                      omt_error *error)
{
    outline o;
    int err = omt_decay_check_points(samples, error);
    if (!err)
        err = take_outline(&o, samples, error);
    if (!err && isnan(start_s))
        err = find_start(samples, &o, &start_s, error);
    if (err)
        return err;
    int first = 0, before = 0;
    while (first < samples->count && samples->x[first] < start_s - 1e-6 * o.step_s)
        first++;
    if ((err = check_start(samples, &o, start_s, first, error)))
        return err;
    while (samples->x[before] < start_s - 3 * fmax(o.step_s, BRIEF * o.lifetime_s))
        before++;

    *trace = (omt_trace){.start_s = fmin(start_s, samples->x[first]),
                         .baseline_seen = !isnan(baseline) || before >= LEAST_BEFORE};
    make_bins(trace, samples, &o, before < LEAST_BEFORE || !isnan(baseline) ? 0 : before, first);
    double first_step_s = samples->x[first + 1] - samples->x[first];
    trace->sum =
        omt_exponentials_fit(trace->bins, trace->bin_count, baseline, o.lifetime_s, first_step_s / 2);
    if (!(err = check_fit(trace, samples->x[samples->count - 1] - start_s, error)))
        tabulate(trace);
    return err;
}
