/* One simulated experiment, taken through the engine. */
#pragma once

#include "base/result.h"
#include "validate.h"

enum { OMT_TRIAL_MAX_SETS = 32 };

typedef struct {
    const char *scene;
    int width_px, height_px, sets;
    double period_px; /* at which Omega is given; also the pattern's, unless the settings say otherwise */
    double omega;     /* the scene's typical one */
    double window_px;
    int step_px;
    double tracers_per_window; /* 0: the field engine */
} omt_recipe;

/* A result for each set. Each also holds the true maps, with names that end in _true. */
typedef struct {
    omt_recipe recipe;
    int count;
    omt_result *results[OMT_TRIAL_MAX_SETS];
} omt_trial;

/* The scene's typical D, in um^2/s. */
double omt_recipe_diffusion(const omt_recipe *recipe);

/* Further settings are formatted as by printf, as section.key=value parted by spaces. Clear the trial either
 * way. */
int omt_trial_run(omt_trial *trial, omt_validation *validation, const omt_recipe *recipe, omt_error *error,
                  const char *settings_format, ...) __attribute__((format(printf, 5, 6)));
void omt_trial_clear(omt_trial *trial);
