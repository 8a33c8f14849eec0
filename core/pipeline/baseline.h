/* A reference demodulated with today's window: all that a sample needs of it.
 * It is constant once made, and shared among threads by counting its holders. */
#pragma once

#include <stdatomic.h>

#include "base/reference.h"
#include "correction.h"
#include "demod/harmonics.h"
#include "demod/steps.h"
#include "method.h"
#include "set.h"

typedef struct {
    omt_reference_wave wave;
    omt_window *window;
    omt_contrast contrast;
    omt_window *gauge;      /* in which the steps are measured; NULL if `window` suits that */
    omt_template *template; /* on the gauge's grid */
    omt_harmonics harmonics;
    double median_contrast;
    double phase_error_rad; /* the largest correction made to its declared steps */
} omt_baseline_wave;

typedef struct omt_baseline {
    atomic_int holders;
    int64_t serial; /* tells it from the others that its library has made; from 1 */
    omt_grid grid;
    double window_px, pixel_size_um;
    omt_correction correction; /* for the sample's frames */
    json_t *description;       /* of the reference */
    json_t *warnings;
    int wave_count;
    omt_baseline_wave waves[];
} omt_baseline;

/* The reference must have its pixels. `dark` may be empty. The caller is the first holder. */
int omt_baseline_create(omt_baseline **out, const omt_reference *reference, const omt_method *method,
                        const omt_plane *dark, omt_error *error);

omt_baseline *omt_baseline_hold(omt_baseline *baseline);
void omt_baseline_release(omt_baseline **baseline);

/* Finds the member's wavevector in the baseline, and notes it in the member. */
bool omt_baseline_place(const omt_baseline *baseline, omt_member *member);
