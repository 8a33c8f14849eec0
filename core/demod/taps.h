/* The weights of a window along one axis. */
#pragma once

/* Float buffers that the kernels get must have room for `count` rounded up to this many values. */
enum { OMT_PADDING = 64 };
enum { OMT_MOST_BAND_PX = 16, OMT_SPLINE_BANDS = 4, OMT_SPLINE_SUMS = 3 * OMT_SPLINE_BANDS, OMT_REPEATS = 8 };

/* Weights w(d) at equal distances, alone and times the cosine and sine of the carrier. */
typedef struct {
    int length; /* zeros follow up to a multiple of OMT_PADDING */
    float *plain, *cos, *sin;
} omt_taps;

/* A cubic B-spline that spans four bands of rows, as its three lines need it: w, w cos(q d) and -w sin(q d).
 * A band is the first, second, third and last of four such splines, and by symmetry the last two follow from
 * the first two. For each pair of rows that mirror each other in the band, for each line and for each of
 * those two, `pairs` holds the weight of their sum and then that of their difference. */
typedef struct {
    int band_px;
    /* Each weight is repeated, since AVX2 cannot spread one in the instruction that multiplies by it. */
    _Alignas(64) float pairs[OMT_MOST_BAND_PX / 2][OMT_SPLINE_SUMS][OMT_REPEATS];
    float of_level[OMT_SPLINE_SUMS]; /* what a band of ones gives for each */
} omt_spline;

/* Takes `length` weights, of which the first lies at `first_px` from the centre. Returns OMT_ENOMEM or 0. */
int omt_taps_init(omt_taps *taps, const double *weights, int length, double first_px, int spacing_px,
                  double q);
void omt_taps_clear(omt_taps *taps);

/* The spline's weight for a row, counted from the top of its first band. They sum to 1. */
double omt_spline_weight(int band_px, int row);
void omt_spline_init(omt_spline *spline, int band_px, double q);

static inline int omt_padded(int count)
{
    return (count + OMT_PADDING - 1) / OMT_PADDING * OMT_PADDING;
}
