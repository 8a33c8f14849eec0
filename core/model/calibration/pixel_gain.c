/* Each pixel's response relative to its neighbours, from the mean flat, and the gain of them all, from how
 * the variance grows with the light. */
#include <gsl/gsl_cdf.h>
#include <math.h>
#include <stdlib.h>

#include "model/median.h"
#include "pixel_maps.h"
#include "smooth.h"

enum { SMOOTHING_PASSES = 4 };
/* A pixel this far from its neighbours is left out of the illumination, and twice as far is unusable. */
static const float ODD_RESPONSE = 0.25F;
/* Of the mean level: with less light than this, a pixel keeps the overall gain. */
static const double LEAST_LIGHT = 0.2;
static const float EDGE_SHARE = 0.3F;
static const double MOST_UNUSABLE = 0.05, MOST_CORRELATION = 0.05, WORST_LINEARITY = 0.15;
/* The chance that noise alone has a pixel's variance left out as a cosmic ray's. */
static const double OUTLIER_CHANCE = 1e-6;

typedef struct {
    omt_pixel_maps *maps;
    const omt_tally *flat;
    size_t count;
    float *light, *scratch; /* the smooth illumination, in counts; room for an image */
    float *response;        /* relative; 0 if unusable, and NaN if unlit */
} work;

static float mean_of(const work *w, size_t i)
{
    return w->flat->pixels[i].sum / (double)w->flat->frames;
}

/* Odd pixels are replaced by the last pass's value, so that they leave no halo. */
static int find_illumination(work *w, double smooth_px)
{
    for (size_t i = 0; i < w->count; i++)
        w->light[i] = w->maps->level_adu;
    for (int pass = 0; pass < SMOOTHING_PASSES; pass++) {
        for (size_t i = 0; i < w->count; i++) {
            float mean = mean_of(w, i), departure = fabsf(mean - w->light[i]);
            bool odd = pass && departure > ODD_RESPONSE * fmax(w->light[i], LEAST_LIGHT * w->maps->level_adu);
            w->scratch[i] = odd || w->flat->saturated[i] ? w->light[i] : mean;
        }
        if (omt_image_smooth(w->scratch, w->maps->width, w->maps->height, smooth_px, w->light))
            return OMT_ENOMEM;
    }
    return 0;
}

/* Not in the dark, nor within `reach` of a sharp edge, which the smooth illumination cannot follow. */
static bool is_evenly_lit(const work *w, size_t i, int reach)
{
    int width = w->maps->width, x = (int)(i % width), y = (int)(i / width);
    bool even = w->light[i] > LEAST_LIGHT * w->maps->level_adu;
    for (int k = 0; k < 9; k++) {
        size_t column = (size_t)fmin(fmax(x + (k % 3 - 1) * reach, 0), width - 1);
        int row = y + (k / 3 - 1) * reach;
        even &= w->light[(size_t)fmin(fmax(row, 0), w->maps->height - 1) * width + column] >
                EDGE_SHARE * w->light[i];
    }
    return even;
}

static void find_responses(work *w, double smooth_px)
{
    for (size_t i = 0; i < w->count; i++) {
        float response = mean_of(w, i) / w->light[i];
        bool lit = is_evenly_lit(w, i, (int)(3 * smooth_px));
        bool odd = lit && fabsf(response - 1) > 2 * ODD_RESPONSE;
        w->response[i] = odd || w->flat->saturated[i] ? 0 : lit ? response : NAN;
        w->maps->unusable += w->response[i] == 0;
        w->maps->unlit += isnan(w->response[i]) != 0;
    }
}

/* The two parts of a pixel's expected scatter: shot noise, at one count of variance per count, and the rest,
 * which is read noise and the error of the offset. */
static void expect_scatter(const work *w, size_t i, double *shot, double *read)
{
    const omt_row_sums *row = &w->flat->rows[i / w->maps->width];
    double n = (double)w->flat->frames, share = w->flat->pixels[i].sum / row->brightness;
    double kept = 1 - share / w->maps->width; /* the row's own brightness absorbs the rest */
    *shot = kept * (n - 1) * share;
    *read = kept * w->maps->variance_adu2[i] *
            (row->reciprocal - n / row->brightness +
             (row->reciprocal - n * n / row->brightness) / (double)w->maps->dark_frames);
}

/* A first value, from the median pixel. */
static double typical_slope(const work *w)
{
    size_t used = 0;
    for (size_t i = 0; i < w->count; i++) {
        double shot, read;
        expect_scatter(w, i, &shot, &read);
        if (w->response[i] > 0)
            w->scratch[used++] = (omt_tally_scatter(w->flat, i) - read) / shot;
    }
    double freedom = (double)w->flat->frames - 1;
    return omt_median(w->scratch, used) * freedom / gsl_cdf_chisq_Pinv(0.5, freedom);
}

static void find_bin_edges(const work *w, float edges[OMT_TRANSFER_BINS])
{
    size_t used = 0;
    for (size_t i = 0; i < w->count; i++)
        if (w->response[i] > 0)
            w->scratch[used++] = w->light[i];
    for (int k = 0; k < OMT_TRANSFER_BINS; k++)
        edges[k] = gsl_stats_float_select(w->scratch, 1, used, used * k / OMT_TRANSFER_BINS);
}

typedef struct {
    double pixels, level, shot, scatter; /* the scatter is without the read noise */
    double whole, shared;                /* all of it, and what a right neighbour has in common with it */
} transfer;

static void add_transfer(transfer *sum, const transfer *more)
{
    sum->pixels += more->pixels;
    sum->level += more->level;
    sum->shot += more->shot;
    sum->scatter += more->scatter;
    sum->whole += more->whole;
    sum->shared += more->shared;
}

static transfer sum_transfer(const work *w, double slope, transfer bins[OMT_TRANSFER_BINS])
{
    double freedom = (double)w->flat->frames - 1,
           most = gsl_cdf_chisq_Qinv(OUTLIER_CHANCE, freedom) / freedom;
    float edges[OMT_TRANSFER_BINS];
    find_bin_edges(w, edges);
    transfer total = {0};
    for (size_t i = 0; i < w->count; i++) {
        double shot, read, scatter = omt_tally_scatter(w->flat, i);
        expect_scatter(w, i, &shot, &read);
        if (!(w->response[i] > 0) || scatter > most * (slope * w->response[i] * shot + read))
            continue;
        bool paired = (i + 1) % w->maps->width && w->response[i + 1] > 0;
        transfer own = {.pixels = 1,
                        .level = mean_of(w, i),
                        .shot = shot,
                        .scatter = scatter - read,
                        .whole = paired ? scatter : 0,
                        .shared = paired ? omt_tally_coscatter(w->flat, i) : 0};
        int k = OMT_TRANSFER_BINS - 1;
        while (k && w->light[i] < edges[k])
            k--;
        add_transfer(&bins[k], &own);
        add_transfer(&total, &own);
    }
    return total;
}

static int check_transfer(const work *w, const transfer *total, const transfer *bins, omt_error *error)
{
    double freedom = total->pixels * (double)(w->flat->frames - 1), slope = total->scatter / total->shot;
    double correlation = total->shared / total->whole + 1.0 / (w->maps->width - 1);
    if (fabs(correlation) > MOST_CORRELATION + 4 / sqrt(freedom))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the noise of neighbouring pixels in the flat has a correlation of %.2f, so it is not shot noise "
            "alone; turn off the pattern and the camera's filters, and keep the sample still",
            correlation);
    for (const transfer *bin = bins; bin < bins + OMT_TRANSFER_BINS; bin++)
        if (bin->pixels > 0 && fabs(bin->scatter / bin->shot / slope - 1) >
                                   WORST_LINEARITY + 4 * sqrt(2 * total->pixels / bin->pixels / freedom))
            return OMT_FAIL(error, OMT_EINVAL,
                            "near %.4g counts the flat's variance is %.2g times what the rest gives, so the "
                            "camera is saturated or not linear there; lower the light",
                            bin->level / bin->pixels, bin->scatter / bin->shot / slope);
    return 0;
}

static int find_overall_gain(const work *w, double excess_noise, omt_error *error)
{
    omt_pixel_maps *maps = w->maps;
    transfer bins[OMT_TRANSFER_BINS] = {0};
    double slope = typical_slope(w);
    if (!(slope * maps->level_adu > maps->mean_variance_adu2))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the flat has less shot noise than read noise; use more light, and raw frames that "
                        "are neither averaged nor saturated");
    transfer total = sum_transfer(w, slope, bins);
    for (int k = 0; k < OMT_TRANSFER_BINS; k++) {
        maps->transfer_level_adu[k] = bins[k].level / bins[k].pixels;
        maps->transfer_variance_adu2[k] = bins[k].scatter / bins[k].shot * maps->transfer_level_adu[k];
    }
    maps->gain = excess_noise * total.shot / total.scatter;
    double variance = excess_noise * maps->level_adu / maps->gain + maps->mean_variance_adu2;
    double n = (double)w->flat->frames;
    maps->gain_sigma =
        maps->gain * sqrt(2 / (total.pixels * (n - 1))) * variance / (variance - maps->mean_variance_adu2);
    maps->gain_noise =
        sqrt(variance / n + maps->mean_variance_adu2 / (double)maps->dark_frames) / maps->level_adu;
    return check_transfer(w, &total, bins, error);
}

static void fill_gain(work *w)
{
    omt_pixel_maps *maps = w->maps;
    double squares = 0, used = 0;
    for (size_t i = 0; i < w->count; i++) {
        float response = w->response[i];
        maps->gain_e_per_adu[i] = response > 0 ? maps->gain / response : isnan(response) ? maps->gain : 0;
        squares += response > 0 ? (response - 1) * (response - 1) : 0;
        used += response > 0;
    }
    maps->gain_spread = sqrt(squares / used);
}

int omt_pixel_maps_add_flat(omt_pixel_maps *maps, const omt_tally *flat, double excess_noise,
                            double smooth_px, omt_error *error)
{
    size_t count = (size_t)maps->width * maps->height;
    float *planes = calloc(3 * count, sizeof *planes);
    maps->gain_e_per_adu = calloc(count, sizeof *maps->gain_e_per_adu);
    maps->level_adu = flat->level_sum / (double)flat->frames;
    maps->flicker = omt_tally_level_spread(flat) / maps->level_adu;
    if (!planes || !maps->gain_e_per_adu) {
        free(planes);
        return OMT_FAIL_MEMORY(error);
    }
    work w = {maps, flat, count, planes, planes + count, planes + 2 * count};
    int err = find_illumination(&w, smooth_px) ? OMT_FAIL_MEMORY(error) : 0;
    if (!err)
        find_responses(&w, smooth_px);
    if (!err && (double)maps->unusable >= MOST_UNUSABLE * (double)(count - maps->unlit))
        err = OMT_FAIL(error, OMT_EINVAL,
                       "the flat is not even: %.0f%% of its pixels are unlit or far from their neighbours; "
                       "use a uniform sample, out of focus and without the pattern, and open the field stop",
                       100.0 * (double)(maps->unusable + maps->unlit) / (double)count);
    if (!err)
        err = find_overall_gain(&w, excess_noise, error);
    if (!err)
        fill_gain(&w);
    free(planes);
    return err;
}
