#include "pattern.h"

#include <math.h>
#include <stdlib.h>

#include "base/cores.h"
#include "base/wide.h"

/* The search starts in the middle of the frame, and takes in more only if that has no fringe. */
enum { FIRST_PATCH_PX = 1024, LAST_PATCH_PX = 4096, MOST_FRAMES = 16, NEWTON_STEPS = 8 };

/* Sums of value x^m y^n exp(-i q.r) for m + n up to 2, with r measured from the middle of the patch. */
typedef struct {
    double complex one, x, y, xx, xy, yy;
} moments;

typedef struct {
    const omt_patch *patch;
    float *values, *cos, *sin;
} workspace;

static int open_workspace(workspace *work, const omt_patch *patch)
{
    size_t pixels = (size_t)patch->width * patch->height;
    *work = (workspace){.patch = patch, .values = omt_floats_allocate(pixels + 2 * (size_t)patch->width)};
    if (!work->values)
        return OMT_ENOMEM;
    work->cos = work->values + pixels;
    work->sin = work->cos + patch->width;
    return 0;
}

/* Of the values in the workspace. */
OMT_WIDE static moments sum_moments(const workspace *work, const double q[2])
{
    int width = work->patch->width, height = work->patch->height;
    float middle = (float)(width - 1) / 2;
    for (int i = 0; i < width; i++) {
        work->cos[i] = cos(q[0] * ((double)i - middle));
        work->sin[i] = -sin(q[0] * ((double)i - middle));
    }
    moments total = {0};
    for (int j = 0; j < height; j++) {
        const float *row = work->values + (size_t)j * width;
        float re0 = 0, im0 = 0, re1 = 0, im1 = 0, re2 = 0, im2 = 0;
#pragma omp simd reduction(+ : re0, im0, re1, im1, re2, im2)
        for (int i = 0; i < width; i++) {
            float x = (float)i - middle, re = row[i] * work->cos[i], im = row[i] * work->sin[i];
            re0 += re, re1 += re * x, re2 += re * x * x;
            im0 += im, im1 += im * x, im2 += im * x * x;
        }
        double y = j - (height - 1) / 2.0;
        double complex e = cexp(-I * q[1] * y), one = e * (re0 + I * im0), x = e * (re1 + I * im1);
        total.one += one, total.x += x, total.xx += e * (re2 + I * im2);
        total.y += one * y, total.xy += x * y, total.yy += one * y * y;
    }
    return total;
}

/* One Newton step toward the top of the logarithm of the power, which is nearly a parabola. */
static int step_to_peak(const workspace *work, const double q[2], double step[2])
{
    double power = 0, gx = 0, gy = 0, hxx = 0, hxy = 0, hyy = 0;
    for (int k = 0; k < work->patch->count; k++) {
        if (omt_patch_read(work->patch, k, work->values))
            return OMT_ENOMEM;
        moments m = sum_moments(work, q);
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
    return 0;
}

static int refine(const omt_patch *patch, double q[2])
{
    workspace work;
    int err = open_workspace(&work, patch);
    for (int i = 0; !err && i < NEWTON_STEPS; i++) {
        double step[2] = {0, 0};
        err = step_to_peak(&work, q, step);
        double bins = omt_pattern_distance_bins(step, (double[]){0, 0}, patch->width, patch->height);
        q[0] += step[0] / fmax(1, 2 * bins);
        q[1] += step[1] / fmax(1, 2 * bins);
        if (bins < 0.01)
            break;
    }
    free(work.values);
    return err;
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
                       double q[2])
{
    double complex forward = 0, backward = 0;
    for (int k = 0; count > 1 && k < count; k++) {
        double complex phasor = omt_pattern_phasor(frames[k], offset_adu, q);
        forward += phasor * cexp(-I * phases_rad[k]);
        backward += phasor * cexp(I * phases_rad[k]);
    }
    bool clear = fabs(cabs(forward) - cabs(backward)) > 0.02 * cabs(forward);
    /* A fringe along x keeps its positive sign when noise tips it just below the axis. */
    if (clear ? cabs(backward) > cabs(forward) : q[1] + 1e-3 * q[0] < 0) {
        q[0] = -q[0];
        q[1] = -q[1];
    }
    return isnan(cabs(forward)) ? OMT_ENOMEM : 0;
}

int omt_pattern_find(const omt_image *const *frames, const double *phases_rad, int count, double offset_adu,
                     double q_rad_per_px[2], omt_spectrum *spectrum)
{
    omt_spectrum searched = {0};
    int used = count < MOST_FRAMES ? count : MOST_FRAMES, err = OMT_ENOTFOUND;
    int sizes = frames[0]->width > FIRST_PATCH_PX || frames[0]->height > FIRST_PATCH_PX ? 2 : 1;
    for (int differences = count > 1; differences >= 0; differences--)
        for (int size = 0; err == OMT_ENOTFOUND && size < sizes; size++)
            err = search_patch(frames, used, offset_adu, size ? LAST_PATCH_PX : FIRST_PATCH_PX, differences,
                               q_rad_per_px, &searched);
    if (spectrum)
        *spectrum = searched;
    else
        free(searched.power);
    return err ? err : choose_sign(frames, phases_rad, used, offset_adu, q_rad_per_px);
}

int omt_pattern_phasors(const omt_image *frame, double offset_adu, const double *q_rad_per_px, int count,
                        double complex *phasors)
{
    omt_patch patch;
    workspace work = {0};
    int err = omt_patch_init(&patch, &frame, 1, offset_adu, LAST_PATCH_PX, false);
    if (!err)
        err = open_workspace(&work, &patch);
    if (!err)
        err = omt_patch_read(&patch, 0, work.values);
    double taper_sum = fmax(1, patch.width / 2.0) * fmax(1, patch.height / 2.0);
    for (const double *q = q_rad_per_px; !err && q < q_rad_per_px + 2 * count; q += 2) {
        double at_middle =
            q[0] * (patch.left + (patch.width - 1) / 2.0) + q[1] * (patch.top + (patch.height - 1) / 2.0);
        *phasors++ = 2 * sum_moments(&work, q).one * cexp(-I * at_middle) / taper_sum;
    }
    free(work.values);
    omt_patch_clear(&patch);
    return err;
}

double complex omt_pattern_phasor(const omt_image *frame, double offset_adu, const double q_rad_per_px[2])
{
    double complex phasor = NAN;
    omt_pattern_phasors(frame, offset_adu, q_rad_per_px, 1, &phasor);
    return phasor;
}

double omt_pattern_distance_bins(const double a[2], const double b[2], int width, int height)
{
    return hypot((a[0] - b[0]) * width, (a[1] - b[1]) * height) / (2 * M_PI);
}
