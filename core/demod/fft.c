#include "fft.h"

#include <fftw3.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>

#include "base/error.h"

struct omt_fft {
    float complex *data;
    fftwf_plan forward, backward;
};

/* FFTW's planner is one global object, so its lock has to be one too. */
static pthread_mutex_t planner = PTHREAD_MUTEX_INITIALIZER;

int omt_fft_create(omt_fft **out, int width, int height)
{
    omt_fft *fft = *out = calloc(1, sizeof *fft);
    if (!fft)
        return OMT_ENOMEM;
    fft->data = fftwf_alloc_complex((size_t)width * height);
    if (fft->data) {
        pthread_mutex_lock(&planner);
        fft->forward = fftwf_plan_dft_2d(height, width, fft->data, fft->data, FFTW_FORWARD, FFTW_ESTIMATE);
        fft->backward = fftwf_plan_dft_2d(height, width, fft->data, fft->data, FFTW_BACKWARD, FFTW_ESTIMATE);
        pthread_mutex_unlock(&planner);
    }
    if (fft->forward && fft->backward)
        return 0;
    omt_fft_destroy(out);
    return OMT_ENOMEM;
}

void omt_fft_destroy(omt_fft **fft)
{
    if (!*fft)
        return;
    pthread_mutex_lock(&planner);
    fftwf_destroy_plan((*fft)->forward);
    fftwf_destroy_plan((*fft)->backward);
    pthread_mutex_unlock(&planner);
    fftwf_free((*fft)->data);
    free(*fft);
    *fft = NULL;
}

float complex *omt_fft_data(omt_fft *fft)
{
    return fft->data;
}

void omt_fft_forward(omt_fft *fft)
{
    fftwf_execute(fft->forward);
}

void omt_fft_backward(omt_fft *fft)
{
    fftwf_execute(fft->backward);
}

int omt_fft_good_length(int length)
{
    for (length = length < 1 ? 1 : length;; length++) {
        int rest = length;
        for (int factor = 2; factor <= 7; factor++)
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return length;
    }
}

double omt_fft_frequency(int index, int length)
{
    return 2 * M_PI * (2 * index < length ? index : index - length) / length;
}
