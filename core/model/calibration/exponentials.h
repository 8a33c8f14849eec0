/* Fits a baseline and as many exponentials as the data call for. */
#pragma once

enum { OMT_MAX_EXPONENTIALS = 6 };

/* The mean of some neighbouring samples. Before time 0 there is only the baseline. */
typedef struct {
    double time, time_variance; /* of the samples' times */
    double width;
    double value, sigma;
} omt_bin;

typedef struct {
    int terms; /* 0 if nothing fits */
    double baseline, amplitude[OMT_MAX_EXPONENTIALS], lifetime[OMT_MAX_EXPONENTIALS];
    double chi2;
    double mean_lifetime, mean_lifetime_sigma;
} omt_exponentials;

/* `baseline` is fitted if NaN. `guess` is a rough lifetime, and none below `shortest` is accepted.
 * The slowest term decays, and the sum is nowhere far below the baseline. Needs at least 8 bins. */
omt_exponentials omt_exponentials_fit(const omt_bin *bins, int count, double baseline, double guess,
                                      double shortest);

/* The sum at a time, without the baseline. */
double omt_exponentials_at(const omt_exponentials *sum, double time);

/* What a bin should hold, with the baseline. */
double omt_exponentials_expect(const omt_exponentials *sum, const omt_bin *bin);

/* The integral of the sum, from a time on. */
double omt_exponentials_area(const omt_exponentials *sum, double from);

/* The shortest and the longest lifetime. */
void omt_exponentials_span(const omt_exponentials *sum, double *shortest, double *longest);
