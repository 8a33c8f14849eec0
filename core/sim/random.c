/* Random123's Threefry, and the uniform, normal and Poisson numbers made from it. */
#include "random.h"

#include <Random123/threefry.h>

#include "vector.h"

/* Twelve rounds are the number at which Threefry-4x32 passes BigCrush (Salmon et al. 2011). */
enum { ROUNDS = 12, LANES = OMT_BATCH / 2 };

/* Below DIM_MEAN, a count above DIM_MOST has a chance of less than 1e-9. The search takes DIM_PASS counts at
 * a time. */
enum { DIM_MEAN = 12, DIM_MOST = 40, DIM_PASS = 4 };

OMT_VECTORISED static void fill_bits(const omt_random *random, omt_random_address address, uint32_t *bits)
{
    uint64_t number = (uint64_t)random->number;
    threefry4x32_key_t key = {{random->seed, random->role, (uint32_t)number, (uint32_t)(number >> 32)}};
    for (int i = 0; i < LANES; i++) {
        threefry4x32_ctr_t counter = {{i, address.minor, address.major, address.draw}};
        threefry4x32_ctr_t word = threefry4x32_R(ROUNDS, counter, key);
        bits[i] = word.v[0];
        bits[i + LANES] = word.v[1];
        bits[i + 2 * LANES] = word.v[2];
        bits[i + 3 * LANES] = word.v[3];
    }
}

void omt_random_bits(const omt_random *random, omt_random_address address, uint32_t *bits)
{
    fill_bits(random, address, bits);
}

OMT_VECTORISED static void to_fractions(const uint32_t *restrict bits, float *restrict values)
{
    for (int i = 0; i < 2 * OMT_BATCH; i++)
        values[i] = (float)(int32_t)(bits[i] >> 8) * 0x1p-24F;
}

void omt_random_uniform(const omt_random *random, omt_random_address address, float *values)
{
    _Alignas(64) uint32_t bits[2 * OMT_BATCH];
    fill_bits(random, address, bits);
    to_fractions(bits, values);
}

OMT_VECTORISED static void box_muller(const uint32_t *restrict bits, float *restrict values)
{
    _Alignas(64) float radius[OMT_BATCH];
    for (int i = 0; i < OMT_BATCH; i++) {
        float uniform = ((float)(int32_t)(bits[i] >> 1) + 0.5F) * 0x1p-31F;
        radius[i] = sqrtf(fabsf(2 * omt_vector_log(uniform)));
    }
    for (int i = 0; i < OMT_BATCH; i++) {
        float turns = (float)(int32_t)(bits[i + OMT_BATCH] >> 8) * 0x1p-24F;
        values[i] = radius[i] * omt_vector_cos(turns);
        values[i + OMT_BATCH] = radius[i] * omt_vector_cos(turns - 0.25F);
    }
}

void omt_random_normal(const omt_random *random, omt_random_address address, float *values)
{
    _Alignas(64) uint32_t bits[2 * OMT_BATCH];
    fill_bits(random, address, bits);
    box_muller(bits, values);
}

/* The asymptotic series of the Poisson quantile (Giles 2016, ACM TOMS 42:7). From DIM_MEAN up, its
 * distribution function is within 1e-4 of Poisson's. Returns how many means are below DIM_MEAN. */
OMT_VECTORISED static int count_bright(const float *restrict normal, const float *restrict mean,
                                       float *restrict counts)
{
    int dim = 0;
    for (int i = 0; i < OMT_BATCH; i++) {
        float level = mean[i] > DIM_MEAN ? mean[i] : DIM_MEAN;
        float z = normal[i], s = z * z, root = sqrtf(level), inverse = 1 / root;
        float tail = -z * (2 + s) * (1 / 72.F) + inverse * (-8 / 405.F + s * (7 / 810.F + s * (1 / 270.F)));
        float count = floorf(level + (root * z + (2 + s) * (1 / 6.F) + inverse * tail));
        counts[i] = count > 0 ? count : 0;
        dim += mean[i] < DIM_MEAN;
    }
    return dim;
}

/* Inverts the distribution function term by term. Negligible terms end the search, since rounding may leave
 * their sum just short of the uniform number. */
OMT_VECTORISED static void count_dim(const float *restrict mean, float *restrict rest, float *restrict counts)
{
    _Alignas(64) float level[OMT_BATCH], term[OMT_BATCH], found[OMT_BATCH] = {0};
    for (int i = 0; i < OMT_BATCH; i++) {
        level[i] = mean[i] < DIM_MEAN ? mean[i] : 0;
        term[i] = omt_vector_exp(-level[i]);
    }
    for (int k = 1, searching = 1; k <= DIM_MOST && searching; k += DIM_PASS) {
        searching = 0;
        for (int i = 0; i < OMT_BATCH; i++) {
            float left = rest[i], chance = term[i], count = found[i];
#pragma GCC unroll 4
            for (int j = 0; j < DIM_PASS; j++) {
                left -= chance;
                chance *= level[i] * (1 / (float)(k + j));
                count += (float)((left >= 0) & (chance > 1e-9F));
            }
            rest[i] = left, term[i] = chance > 1e-9F ? chance : 0, found[i] = count;
            searching |= (left >= 0) & (chance > 1e-9F);
        }
    }
    for (int i = 0; i < OMT_BATCH; i++)
        counts[i] = mean[i] < DIM_MEAN ? found[i] : counts[i];
}

void omt_random_poisson(const omt_random *random, omt_random_address address, const float *normal,
                        const float *mean, float *counts)
{
    if (!count_bright(normal, mean, counts))
        return;
    _Alignas(64) float uniform[2 * OMT_BATCH];
    omt_random_uniform(random, address, uniform);
    count_dim(mean, uniform, counts);
}
