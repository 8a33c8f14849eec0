#include "pattern.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The search starts in the middle of the frame, and takes in more only if that has no fringe. Rows of
 * 1024 values would compete for the same lines of the cache. */
enum { FIRST_PATCH_PX = 960, LAST_PATCH_PX = OMT_PHASOR_PATCH_PX, NEWTON_STEPS = 8 };

/* Sums of value x^m y^n exp(-i q.r) for m + n up to 2, with r measured from the middle of the patch. */
typedef struct {
    double complex one, x, y, xx, xy, yy;
} moments;

typedef struct {
    const omt_patch *patch;
    float *rows;    /* OMT_TURNED_ROWS of them */
    float *columns; /* six runs: the sums down each column for n = 0, 1 and 2, in two parts each */
} workspace;

static moments sum_moments(const workspace *work, int frame, const double q[2])
{
    int width = work->patch->width, height = work->patch->height;
    memset(work->columns, 0, 6 * (size_t)width * sizeof(float));
    for (int top = 0; top < height; top += OMT_TURNED_ROWS) {
        float complex factors[3][OMT_TURNED_ROWS] = {0};
        for (int j = 0; j < OMT_TURNED_ROWS && top + j < height; j++) {
            omt_patch_read_row(work->patch, frame, top + j, work->rows + j * width);
            double y = top + j - (height - 1) / 2.0;
            double complex e = cexp(-I * q[1] * y);
            factors[0][j] = e, factors[1][j] = e * y, factors[2][j] = e * y * y;
        }
        for (int n = 0; n < 3; n++)
            omt_add_turned_rows(work->rows, factors[n], width, work->columns + 2 * n * width);
    }
    moments total = {0};
    for (int i = 0; i < width; i++) {
        double x = i - (width - 1) / 2.0;
        double complex e = cexp(-I * q[0] * x), down[3];
        for (int n = 0; n < 3; n++)
            down[n] = e * (work->columns[2 * n * width + i] + I * work->columns[(2 * n + 1) * width + i]);
        total.one += down[0], total.x += down[0] * x, total.xx += down[0] * x * x;
        total.y += down[1], total.xy += down[1] * x, total.yy += down[2];
    }
    return total;
}

/* One Newton step toward the top of the logarithm of the power, which is nearly a parabola. */
static void step_to_peak(const workspace *work, const double q[2], double step[2])
{
    double power = 0, gx = 0, gy = 0, hxx = 0, hxy = 0, hyy = 0;
    for (int k = 0; k < work->patch->count; k++) {
        moments m = sum_moments(work, k, q);
        power += creal(m.one * conj(m.one));
        gx += 2 * cimag(m.x * conj(m.one));
        gy += 2 * cimag(m.y * conj(m.one));
        hxx += 2 * creal(m.x * conj(m.x) - m.xx * conj(m.one));
        hxy += 2 * creal(m.x * conj(m.y) - m.xy * conj(m.one));
        hyy += 2 * creal(m.y * conj(m.y) - m.yy * conj(m.one));
    }
    /* The small constant keeps a frame of one row or column solvable. */
    hxx -= gx * gx / power + 1e-6 * power, hxy -= gx * gy / power, hyy -= gy * gy / power + 1e-6 * power;
    double determinant = hxx * hyy - hxy * hxy;
    bool concave = hxx < 0 && determinant > 0;
    step[0] = concave ? (hxy * gy - hyy * gx) / determinant : 0;
    step[1] = concave ? (hxy * gx - hxx * gy) / determinant : 0;
}

static int refine(const omt_patch *patch, double q[2])
{
    float *room = calloc(OMT_TURNED_ROWS + 6, patch->width * sizeof *room);
    if (!room)
        return OMT_ENOMEM;
    workspace work = {patch, room, room + OMT_TURNED_ROWS * patch->width};
    for (int i = 0; i < NEWTON_STEPS; i++) {
        double step[2];
        step_to_peak(&work, q, step);
        double bins = omt_pattern_distance_bins(step, (double[]){0, 0}, patch->width, patch->height);
        q[0] += step[0] / fmax(1, 2 * bins);
        q[1] += step[1] / fmax(1, 2 * bins);
        if (bins < 0.01)
            break;
    }
    free(room);
    return 0;
}

static int search_patch(const omt_image *const *frames, int count, double offset_adu, int most_px,
                        bool differences, double q[2], omt_spectrum *spectrum)
{
    omt_patch patch;
    free(spectrum->power);
    spectrum->power = NULL;
    int err = omt_patch_init(&patch, frames, count, offset_adu, most_px, differences);
    if (!err)
        err = omt_spectrum_compute(spectrum, &patch);
    if (!err)
        err = omt_spectrum_find_peak(spectrum, q);
    if (!err)
        err = refine(&patch, q);
    omt_patch_clear(&patch);
    return err;
}

static int choose_sign(const omt_image *const *frames, const double *phases_rad, int count, double offset_adu,
                       int most_px, double q[2])
{
    double complex forward = 0, backward = 0;
    for (int k = 0; count > 1 && k < count; k++) {
        double complex phasor;
        if (omt_pattern_phasors(frames[k], offset_adu, most_px, q, 1, &phasor))
            return OMT_ENOMEM;
        forward += phasor * cexp(-I * phases_rad[k]);
        backward += phasor * cexp(I * phases_rad[k]);
    }
    bool clear = fabs(cabs(forward) - cabs(backward)) > 0.02 * cabs(forward);
    /* A fringe along x keeps its positive sign when noise tips it just below the axis. */
    if (clear ? cabs(backward) > cabs(forward) : q[1] + 1e-3 * q[0] < 0) {
        q[0] = -q[0];
        q[1] = -q[1];
    }
    return 0;
}

int omt_pattern_find(const omt_image *const *frames, const double *phases_rad, int count, double offset_adu,
                     double q_rad_per_px[2], omt_spectrum *spectrum)
{
    omt_spectrum searched = {0};
    int used = count < OMT_PATCH_MOST_FRAMES ? count : OMT_PATCH_MOST_FRAMES, err = OMT_ENOTFOUND,
        most_px = 0;
    int sizes = frames[0]->width > FIRST_PATCH_PX || frames[0]->height > FIRST_PATCH_PX ? 2 : 1;
    for (int differences = count > 1; differences >= 0; differences--)
        for (int size = 0; err == OMT_ENOTFOUND && size < sizes; size++) {
            most_px = size ? LAST_PATCH_PX : FIRST_PATCH_PX;
            err = search_patch(frames, used, offset_adu, most_px, differences, q_rad_per_px, &searched);
        }
    if (spectrum)
        *spectrum = searched;
    else
        free(searched.power);
    return err ? err : choose_sign(frames, phases_rad, used, offset_adu, most_px, q_rad_per_px);
}

double omt_pattern_distance_bins(const double a[2], const double b[2], int width, int height)
{
    return hypot((a[0] - b[0]) * width, (a[1] - b[1]) * height) / (2 * M_PI);
}
