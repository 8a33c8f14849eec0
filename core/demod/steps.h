/* Measures each frame's brightness and phase from its sums, by comparing a sample of cells with a known
 * fringe. That corrects flicker, bleaching and inexact steps, and exposes a frame that shows
 * another pattern. */
#pragma once

#include "contrast.h"

typedef struct omt_template omt_template;

typedef struct {
    bool measured;           /* false if too little of the frame shows the fringe */
    double phase_error_rad;  /* the largest correction made; 0 if the declared phases were kept */
    double brightness_range; /* of the brightest frame over the dimmest, less 1 */
    double
        fringe_range; /* the largest significant departure of a frame's contrast from the mean, as a share */
    int odd_frame;    /* the frame that departs most */

} omt_step_report;

/* A window far below the period cannot tell a frame's brightness from the sample's structure, and one that
 * fills the frame leaves too few cells. For those this makes a window that suits; else *gauge is NULL.
 * Returns OMT_ENOMEM or 0. */
int omt_gauge_create(omt_window **gauge, const omt_window *window);

/* Constant once made. Returns OMT_ENOMEM or 0. */
int omt_template_create(omt_template **out, const omt_window *window, const omt_contrast *fringe);
void omt_template_destroy(omt_template **template);

/* Takes the declared phases in `steps`. Sets each brightness, and corrects the phases if they are clearly
 * off; their mean stays as declared. Any thread. */
omt_step_report omt_steps_measure(const omt_template *template, const omt_sums *const *sums, omt_step *steps,
                                  int count);
