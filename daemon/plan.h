/* What the daemon runs with, and the rules for changing that while it runs. A plan can be copied. */
#pragma once

#include "base/limits.h"
#include "io/settings_file.h"

typedef struct {
    const omt_settings_sources *sources;
    char scene[OMT_MAX_NAME_LENGTH + 1]; /* empty unless the camera is simulated */
    omt_settings given;
    omt_settings settings; /* those given, and what a simulation adds to them */
} omt_plan;

/* Set one of the three. */
typedef struct {
    bool reload;      /* read the sources again, which undoes what clients have set */
    json_t *settings; /* from a client, as omt_settings_apply takes them */
    const char *scene;
} omt_change;

/* The sources must outlive the plan. `scene` may be NULL. */
int omt_plan_load(omt_plan *plan, const omt_settings_sources *sources, const char *scene, omt_error *error);

/* A failure spoils the plan, so change a copy. */
int omt_plan_change(omt_plan *plan, const omt_change *change, omt_error *error);

bool omt_plan_needs_new_camera(const omt_plan *plan, const omt_plan *before);

/* Finds the folder for references and other state. `path` has room for OMT_MAX_TEXT. */
int omt_plan_find_state_dir(const omt_plan *plan, char *path, omt_error *error);
