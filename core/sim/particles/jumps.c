/* Brownian jumps are independent. Confined ones are the exact increments of an Ornstein-Uhlenbeck process.
 * Anomalous ones are fractional Gaussian noise, exact by circulant embedding (Davies and Harte 1987). */
#include "jumps.h"

#include <stdlib.h>

#include "demod/fft.h"
#include "sim/vector.h"

/* Anomalous paths are made GROUP at a time, which fills whole cache lines of the table. */
enum { PAIR = 2 * OMT_BATCH, GROUP = 16 };

struct omt_jumps {
    _Alignas(64) float now[PAIR];
    float tether[PAIR]; /* confined: the place in the trap, in units of its size */
    const omt_rig *rig;
    omt_random random;
    uint32_t batch;
    int step, steps;
    /* The rest serves anomalous transport. */
    int length;
    omt_fft *fft;
    float *amplitude;     /* of each frequency */
    float complex *paths; /* GROUP rows of `steps` */
    float *table;         /* `steps` rows of PAIR */
};

static bool is_anomalous(const omt_rig *rig)
{
    return rig->settings.simulate.transport == OMT_TRANSPORT_ANOMALOUS;
}

double omt_jumps_bytes(const omt_rig *rig, const omt_plan *plan)
{
    return is_anomalous(rig) ? (double)plan->steps * (PAIR + 2 * GROUP + 6) * sizeof(float) : 0;
}

static void find_amplitudes(omt_jumps *jumps)
{
    double exponent = jumps->rig->settings.simulate.anomalous_exponent;
    float complex *data = omt_fft_data(jumps->fft);
    for (int i = 0; i < jumps->length; i++) {
        double lag = fmin(i, jumps->length - i);
        data[i] = (pow(lag + 1, exponent) + pow(fabs(lag - 1), exponent)) / 2 - pow(lag, exponent);
    }
    omt_fft_forward(jumps->fft);
    for (int i = 0; i < jumps->length; i++)
        jumps->amplitude[i] = sqrtf(fmaxf(0, crealf(data[i])) / (float)jumps->length);
}

int omt_jumps_create(omt_jumps **out, const omt_rig *rig, const omt_plan *plan)
{
    omt_jumps *jumps = *out = aligned_alloc(_Alignof(omt_jumps), sizeof *jumps);
    if (!jumps)
        return OMT_ENOMEM;
    *jumps = (omt_jumps){.rig = rig, .steps = plan->steps};
    if (!is_anomalous(rig))
        return 0;
    jumps->length = OMT_BATCH * omt_fft_good_length(2 * plan->steps / OMT_BATCH + 1);
    jumps->amplitude = calloc(jumps->length, sizeof *jumps->amplitude);
    jumps->paths = calloc((size_t)GROUP * plan->steps, sizeof *jumps->paths);
    jumps->table = calloc((size_t)PAIR * plan->steps, sizeof *jumps->table);
    if (!jumps->amplitude || !jumps->paths || !jumps->table ||
        omt_fft_create(&jumps->fft, jumps->length, 1)) {
        omt_jumps_destroy(out);
        return OMT_ENOMEM;
    }
    find_amplitudes(jumps);
    return 0;
}

void omt_jumps_destroy(omt_jumps **jumps)
{
    if (!*jumps)
        return;
    omt_fft_destroy(&(*jumps)->fft);
    free((*jumps)->amplitude);
    free((*jumps)->paths);
    free((*jumps)->table);
    free(*jumps);
    *jumps = NULL;
}

/* The real and imaginary parts are independent, and serve as x and y. */
static void draw_path(omt_jumps *jumps, int tracer, float complex *path)
{
    float complex *data = omt_fft_data(jumps->fft);
    int parts = jumps->length / OMT_BATCH;
    for (int part = 0; part < parts; part++) {
        omt_random_normal(&jumps->random,
                          (omt_random_address){OMT_DRAW_STEP, jumps->batch, tracer * parts + part},
                          jumps->now);
        float complex *modes = data + part * OMT_BATCH;
        memcpy(modes, jumps->now, sizeof jumps->now);
        for (int i = 0; i < OMT_BATCH; i++)
            modes[i] *= jumps->amplitude[part * OMT_BATCH + i];
    }
    omt_fft_forward(jumps->fft);
    memcpy(path, data, jumps->steps * sizeof *path);
}

static void fill_table(omt_jumps *jumps)
{
    for (int first = 0; first < OMT_BATCH; first += GROUP) {
        for (int i = 0; i < GROUP; i++)
            draw_path(jumps, first + i, jumps->paths + (size_t)i * jumps->steps);
        for (int step = 0; step < jumps->steps; step++)
            for (int i = 0; i < GROUP; i++) {
                float complex jump = jumps->paths[(size_t)i * jumps->steps + step];
                jumps->table[(size_t)step * PAIR + first + i] = crealf(jump);
                jumps->table[(size_t)step * PAIR + OMT_BATCH + first + i] = cimagf(jump);
            }
    }
}

void omt_jumps_start(omt_jumps *jumps, const omt_random *random, uint32_t batch)
{
    jumps->random = *random;
    jumps->batch = batch;
    jumps->step = 0;
    if (jumps->table)
        fill_table(jumps);
    else if (jumps->rig->settings.simulate.transport == OMT_TRANSPORT_CONFINED)
        omt_random_normal(random, (omt_random_address){OMT_DRAW_TETHER, batch, 0}, jumps->tether);
}

/* In one step the trap pulls a tracer back by the share `pull` of its distance from the centre. */
OMT_VECTORISED static void confine(double pull, float *restrict tether, float *restrict jump)
{
    float back = sqrt(pull / 2), fresh = sqrt(1 - pull / 2), size = sqrt(2 * pull);
    for (int i = 0; i < PAIR; i++) {
        jump[i] = fresh * jump[i] - back * tether[i];
        tether[i] += size * jump[i];
    }
}

const float *omt_jumps_next(omt_jumps *jumps, const omt_leg *leg)
{
    const omt_simulate_settings *simulate = &jumps->rig->settings.simulate;
    int step = jumps->step++;
    if (jumps->table)
        return jumps->table + (size_t)step * PAIR;
    omt_random_normal(&jumps->random, (omt_random_address){OMT_DRAW_STEP, jumps->batch, step}, jumps->now);
    if (simulate->transport == OMT_TRANSPORT_CONFINED)
        confine(leg->span_s * jumps->rig->scene.typical_um2_per_s /
                    (simulate->confined_size_um * simulate->confined_size_um),
                jumps->tether, jumps->now);
    return jumps->now;
}
