/* Two-dimensional complex Fourier transforms: the one place that calls FFTW.
 * Forward is sum f(x) exp(-i k x), backward has the other sign, and neither is scaled. Zero frequency is at
 * index 0. Plans are estimated, not measured, so that the same input always gives the same bits. */
#pragma once

#include <complex.h>

typedef struct omt_fft omt_fft;

/* Any thread. Returns OMT_ENOMEM or 0. */
int omt_fft_create(omt_fft **out, int width, int height);
void omt_fft_destroy(omt_fft **fft);

/* The array that is transformed in place, row by row. One thread at a time may use an omt_fft. */
float complex *omt_fft_data(omt_fft *fft);
void omt_fft_forward(omt_fft *fft);
void omt_fft_backward(omt_fft *fft);

/* The least length, not below `length`, that transforms quickly. */
int omt_fft_good_length(int length);

/* The frequency of an index, in radians per sample, from -pi up to pi. */
double omt_fft_frequency(int index, int length);
