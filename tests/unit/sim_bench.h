/* What the simulator's tests share: a camera from a line of settings, and a plain fit of the fringe. */
#pragma once

#include <complex.h>
#include <gsl/gsl_linalg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/layout.h"
#include "check.h"
#include "sim/camera.h"

/* With the default pixel, period and lifetime: q, and the D at which Omega is 1. */
#define DEFAULT_Q (2 * M_PI / 1.2)
#define UNIT_D (1e3 / (DEFAULT_Q * DEFAULT_Q))

/* So many electrons that the sensor's noise is 0.1% a pixel. */
#define QUIET "simulate.electrons=1e6 simulate.reference_brightness=1 camera.gain_e_per_adu=100 "

typedef struct {
    omt_settings settings;
    omt_camera *camera;
} bench;

/* Assignments are parted by spaces. */
static inline omt_settings settings_from(const char *assignments)
{
    omt_settings settings;
    omt_settings_init(&settings);
    char text[1024], *rest;
    snprintf(text, sizeof text, "%s", assignments);
    omt_error error;
    for (char *word = strtok_r(text, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        if (omt_settings_assign(&settings, word, &error))
            fail_msg("%s", error.text);
    return settings;
}

/* Without a kernel, the tracer is one exponential of 1 ms. */
static inline int bench_try(bench *b, const char *scene, const omt_memory *memory, const char *assignments,
                            omt_error *error)
{
    omt_memory exponential = omt_memory_exponential(1e-3);
    *b = (bench){settings_from(assignments), NULL};
    int err = omt_camera_complete_settings(&b->settings, scene, error);
    return err ? err
               : omt_camera_create(&b->camera, &b->settings, memory ? memory : &exponential, scene, error);
}

__attribute__((format(printf, 3, 4))) static inline bench
bench_open(const char *scene, const omt_memory *memory, const char *format, ...)
{
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    bench b;
    omt_error error;
    if (bench_try(&b, scene, memory, text, &error))
        fail_msg("%s", error.text);
    return b;
}

static inline void assert_refused(const char *scene, const char *assignments, const char *part)
{
    bench b;
    omt_error error;
    assert_true(bench_try(&b, scene, NULL, assignments, &error) < 0);
    assert_null(b.camera);
    assert_contains(error.text, part);
}

static inline omt_frame bench_expose(const bench *b, omt_role role, int64_t number)
{
    omt_frame frame;
    omt_error error;
    if (omt_camera_expose(b->camera, role, number, &frame, &error))
        fail_msg("%s", error.text);
    return frame;
}

/* In units of simulate.electrons. */
static inline double bench_light(const bench *b, const omt_frame *frame, int x, int y)
{
    const uint16_t *pixels = frame->image.pixels;
    return (pixels[y * frame->image.width + x] - b->settings.camera.offset_adu) *
           b->settings.camera.gain_e_per_adu / b->settings.simulate.electrons;
}

static inline bool same_pixels(const bench *a, omt_role role_a, int64_t number_a, const bench *b,
                               omt_role role_b, int64_t number_b)
{
    omt_frame first = bench_expose(a, role_a, number_a), second = bench_expose(b, role_b, number_b);
    bool same = !memcmp(first.image.pixels, second.image.pixels, omt_image_bytes(&first.image));
    omt_frame_release(&first);
    omt_frame_release(&second);
    return same;
}

typedef struct {
    int x, y, width, height;
} region;

/* The normal equations of light = level + Re(wave exp(i (q.r + phase))). */
typedef struct {
    double matrix[9], right[3];
} fringe_fit;

typedef struct {
    double level;
    double complex wave;
} fringe;

static inline void fit_add(fringe_fit *fit, const bench *b, const omt_frame *frame, region area)
{
    const omt_frame_info *info = &frame->info;
    double qx = info->q_rad_per_um[0] * info->pixel_size_um, qy = info->q_rad_per_um[1] * info->pixel_size_um;
    double complex turn = cexp(I * qx);
    for (int y = area.y; y < area.y + area.height; y++) {
        double complex carrier = cexp(I * (qx * area.x + qy * y + info->phase_rad));
        for (int x = area.x; x < area.x + area.width; x++, carrier *= turn) {
            double basis[3] = {1, creal(carrier), -cimag(carrier)}, light = bench_light(b, frame, x, y);
            for (int i = 0; i < 3; i++) {
                fit->right[i] += basis[i] * light;
                for (int j = 0; j <= i; j++)
                    fit->matrix[3 * i + j] += basis[i] * basis[j];
            }
        }
    }
}

static inline fringe fit_solve(fringe_fit fit)
{
    gsl_matrix_view matrix = gsl_matrix_view_array(fit.matrix, 3, 3);
    gsl_vector_view right = gsl_vector_view_array(fit.right, 3);
    gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_linalg_cholesky_svx(&matrix.matrix, &right.vector);
    return (fringe){fit.right[0], fit.right[1] + I * fit.right[2]};
}

/* The complex contrast over the whole frame, from all phases of one wavevector in one set. */
static inline double complex bench_contrast(const bench *b, omt_role role, int64_t set, int wavevector)
{
    const omt_pattern_settings *pattern = &b->settings.pattern;
    int size = omt_layout_set_size(pattern);
    fringe_fit fit = {0};
    for (int index = 0; index < size; index++) {
        if (omt_layout_slot_at(pattern, index).wavevector != wavevector)
            continue;
        omt_frame frame = bench_expose(b, role, set * size + index);
        fit_add(&fit, b, &frame, (region){0, 0, frame.image.width, frame.image.height});
        omt_frame_release(&frame);
    }
    fringe found = fit_solve(fit);
    return found.wave / found.level;
}

/* The true maps of a set, with no suffix. */
static inline omt_result *bench_truth(const bench *b, int64_t set, omt_grid grid)
{
    omt_result *result = omt_result_create(&grid, b->settings.camera.pixel_size_um);
    omt_error error;
    result->set = set;
    assert_int_equal(omt_camera_add_truth(b->camera, result, "", &error), 0);
    return result;
}

static inline const float *map_values(const omt_result *result, const char *name)
{
    const omt_map *map = omt_result_find(result, name);
    assert_non_null(map);
    return map->values;
}
