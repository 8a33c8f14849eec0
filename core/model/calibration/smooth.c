#include "smooth.h"

#include <gsl/gsl_linalg.h>
#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"

enum { WIDEST_DEFECT_PX = 3 };
static const float DEAD_SHARE = 0.1F, HOT_FACTOR = 3;

static void mend_pixel(float *pixel, ptrdiff_t apart)
{
    float a = pixel[-apart], b = pixel[apart];
    if (*pixel < DEAD_SHARE * fminf(a, b) || *pixel > HOT_FACTOR * fmaxf(a, b))
        *pixel = (a + b) / 2;
}

void omt_image_mend(float *image, int width, int height)
{
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++) {
            float *pixel = image + (size_t)y * width + x;
            if (x >= WIDEST_DEFECT_PX && x + WIDEST_DEFECT_PX < width)
                mend_pixel(pixel, WIDEST_DEFECT_PX);
            if (y >= WIDEST_DEFECT_PX && y + WIDEST_DEFECT_PX < height)
                mend_pixel(pixel, (ptrdiff_t)WIDEST_DEFECT_PX * width);
        }
}

/* The weights that give the parabola's value at `at`, for the places from `first` on. */
typedef struct {
    int first, count;
    float *weights;
} stencil;

static void place_stencil(stencil *s, int at, int length, int reach, double sigma_px)
{
    s->first = at > reach ? at - reach : 0;
    s->count = (at + reach < length ? at + reach + 1 : length) - s->first;
    double normal[9] = {0}, solved[3] = {1, 0, 0};
    for (int i = 0; i < s->count; i++) {
        double u = (s->first + i - at) / sigma_px, powers[] = {1, u, u * u};
        s->weights[i] = exp(-u * u / 2);
        for (int k = 0; k < 9; k++)
            normal[k] += s->weights[i] * powers[k / 3] * powers[k % 3];
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(normal, 3, 3);
    gsl_vector_view vector = gsl_vector_view_array(solved, 3);
    gsl_linalg_HH_svx(&matrix.matrix, &vector.vector);
    for (int i = 0; i < s->count; i++) {
        double u = (s->first + i - at) / sigma_px;
        s->weights[i] *= solved[0] + solved[1] * u + solved[2] * u * u;
    }
}

/* Smooths down the columns and writes them as rows, so that two passes do both axes. */
static void smooth_and_turn(const float *in, int width, int height, double sigma_px, int reach,
                            float *scratch, float *out)
{
    float *line = scratch;
    stencil s = {.weights = scratch + width};
    for (int y = 0; y < height; y++) {
        place_stencil(&s, y, height, reach, sigma_px);
        memset(line, 0, width * sizeof *line);
        for (int i = 0; i < s.count; i++) {
            const float *row = in + (size_t)(s.first + i) * width, weight = s.weights[i];
            for (int x = 0; x < width; x++)
                line[x] += weight * row[x];
        }
        for (int x = 0; x < width; x++)
            out[(size_t)x * height + y] = line[x];
    }
}

int omt_image_smooth(const float *image, int width, int height, double sigma_px, float *smooth)
{
    int reach = (int)ceil(3 * sigma_px);
    size_t count = (size_t)width * height;
    float *turned = calloc(count + width + height, sizeof *turned);
    if (!turned)
        return OMT_ENOMEM;
    smooth_and_turn(image, width, height, sigma_px, reach, turned + count, turned);
    smooth_and_turn(turned, height, width, sigma_px, reach, turned + count, smooth);
    free(turned);
    return 0;
}
