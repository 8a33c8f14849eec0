/* A tracer's share in the error of R splits into harmonics 0, 1 and 2 of its place in the fringe. They are
 * uncorrelated, and the autocovariance of each is a sum of exponentials. */
#include "crowd.h"

#include <math.h>
#include <stdbool.h>

static const double LEAST_OMEGA = 1e-4, NODES_PER_DECADE = 12;
static const double SETTLING_LIFETIMES = 5;

/* How a frame enters the error of R. Harmonic 1 comes through both the amplitude and the brightness. */
typedef enum { ZEROTH, ZEROTH_CONJUGATE, FIRST, FIRST_IN_LEVEL, SECOND } channel;

static double complex weight_in(const omt_sequence *sequence, channel way, int frame)
{
    double complex weight = sequence->weight[frame];
    if (way == FIRST || (way == FIRST_IN_LEVEL && !sequence->level_weight))
        return weight;
    double complex turn = cexp(-I * sequence->phase_rad[frame]);
    if (way == FIRST_IN_LEVEL)
        return sequence->level_weight[frame] * turn;
    return way == SECOND ? weight * turn : way == ZEROTH ? weight * conj(turn) : conj(weight) * turn;
}

/* exp(-rate |t - t'|), averaged over all pairs of moments in the exposures, each with its frame's weight. */
static double average(const omt_sequence *sequence, channel later, channel earlier, double rate)
{
    double x = rate * sequence->exposure_s;
    double within = x < 1e-4 ? 1 - x / 3 : 2 * (x + expm1(-x)) / (x * x);
    double over_gap = isinf(sequence->gap_s) && rate > 0 ? 0 : exp(-rate * fmin(sequence->gap_s, 1e300));
    double between = over_gap * (x < 1e-12 ? 1 : pow(expm1(-x) / x, 2)), sum = 0;
    double complex past = 0;
    for (int k = 0; k < sequence->frames; k++) {
        double complex weight = weight_in(sequence, later, k);
        double complex partner = earlier == later ? weight : weight_in(sequence, earlier, k);
        sum += creal(weight * conj(within * partner + 2 * between * past));
        past = past * over_gap * exp(-x) + partner;
    }
    return sum;
}

/* The same for (exp(-a t) - exp(-b t)) / (b - a). */
static double average_difference(const omt_sequence *sequence, channel later, channel earlier, double a,
                                 double b)
{
    if (fabs(b - a) < 1e-4 * b) {
        a *= 1 - 1e-4;
        b *= 1 + 1e-4;
    }
    return (average(sequence, later, earlier, a) - average(sequence, later, earlier, b)) / (b - a);
}

/* The covariance of one term's memory with what came through a channel before. They share `together` at once,
 * and the term goes on to gather `to_come` of the fringe that the tracer then saw. */
static double remembered(const omt_sequence *sequence, channel later, channel earlier, double rate,
                         double fading, double together, double to_come)
{
    return together * average(sequence, later, earlier, rate) +
           to_come * average_difference(sequence, later, earlier, fading, rate);
}

omt_crowd_variance omt_crowd_noise(const omt_memory *memory, const omt_sequence *sequence, double omega)
{
    /* The prompt share is a term too fast to lose any of the fringe. */
    double kappa = omega / memory->tau_s;
    double rate[OMT_MAX_TERMS + 1], weight[OMT_MAX_TERMS + 1], kept[OMT_MAX_TERMS + 1];
    int terms = memory->terms + (memory->prompt_share > 0);
    for (int j = 0; j < terms; j++) {
        rate[j] = j < memory->terms ? memory->rate_per_s[j] : 1e9 / memory->tau_s;
        weight[j] = j < memory->terms ? memory->weight[j] : memory->prompt_share;
        kept[j] = rate[j] / (rate[j] + kappa);
    }
    double response = creal(omt_memory_transfer(memory, kappa));
    double alpha = 2 / sequence->depth, beta = response * sequence->depth;
    double crowding = alpha * alpha / 2 * average(sequence, FIRST, FIRST, kappa);
    omt_crowd_variance sum = {
        crowding - alpha * beta * response / 2 * average(sequence, FIRST, FIRST_IN_LEVEL, kappa), crowding};

    for (int k = 0; k < terms; k++) {
        double with_conjugate = 0, with_itself = 0; /* the second moments of term k's memory with the whole */
        for (int j = 0; j < terms; j++) {
            double source = weight[j] * (rate[j] * kept[k] + rate[k] * kept[j]);
            with_conjugate += source / (rate[j] + rate[k]);
            with_itself += source / (rate[j] + rate[k] + 4 * kappa);
        }
        double mean = response * kept[k], faded = rate[k] + kappa;
        double circular = (with_conjugate - mean) * average(sequence, ZEROTH, ZEROTH, faded);
        double oblong = (with_itself - mean) * average(sequence, ZEROTH, ZEROTH_CONJUGATE, faded);
        double first =
            beta * beta *
                remembered(sequence, FIRST_IN_LEVEL, FIRST_IN_LEVEL, rate[k], kappa, with_conjugate,
                           response * rate[k]) -
            alpha * beta * remembered(sequence, FIRST_IN_LEVEL, FIRST, rate[k], kappa, kept[k], rate[k]);
        double second =
            remembered(sequence, SECOND, SECOND, faded, 4 * kappa, with_conjugate, response * rate[k]);
        sum.radial += weight[k] * (circular + oblong + first + second) / 2;
        sum.tangential += weight[k] * (circular - oblong + second) / 2;
    }
    return (omt_crowd_variance){fmax(sum.radial, 0), fmax(sum.tangential, 0)};
}

void omt_crowd_tabulate(omt_crowd_table *table, const omt_memory *memory, const omt_sequence *sequence)
{
    omt_sequence soon = *sequence, late = *sequence;
    bool unknown = isnan(sequence->gap_s);
    if (unknown) {
        soon.gap_s = SETTLING_LIFETIMES * memory->tau_s;
        late.gap_s = INFINITY;
    }
    for (int i = 0; i < OMT_CROWD_NODES; i++) {
        double omega = LEAST_OMEGA * pow(10, i / NODES_PER_DECADE);
        omt_crowd_variance a = omt_crowd_noise(memory, &soon, omega);
        omt_crowd_variance b = unknown && sequence->frames > 1 ? omt_crowd_noise(memory, &late, omega) : a;
        table->radial[i] = fmax(a.radial, b.radial);
        table->tangential[i] = fmax(a.tangential, b.tangential);
    }
}

omt_crowd_variance omt_crowd_look_up(const omt_crowd_table *table, float omega)
{
    float place = omega > LEAST_OMEGA
                      ? fminf(NODES_PER_DECADE * log10f(omega / LEAST_OMEGA), OMT_CROWD_NODES - 1.001F)
                      : 0;
    int below = (int)place;
    float above = place - (float)below;
    return (omt_crowd_variance){(1 - above) * table->radial[below] + above * table->radial[below + 1],
                                (1 - above) * table->tangential[below] +
                                    above * table->tangential[below + 1]};
}
