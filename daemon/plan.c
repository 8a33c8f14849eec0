#include "plan.h"

#include <stdlib.h>
#include <string.h>

#include "sim/camera.h"

static const char *const FIXED_AT_START[] = {"network.frames*",
                                             "network.maps",
                                             "network.control",
                                             "network.http",
                                             "access.*",
                                             "storage.state_dir",
                                             NULL};
/* A client must not choose which of the daemon's files are read or written, nor how much memory it queues. */
static const char *const NOT_FOR_CLIENTS[] = {"*file", "storage.*", NULL};
static const char *const SEEN_BY_THE_CAMERA[] = {"camera.*",   "background.*", "tracer.*", "pattern.*",
                                                 "simulate.*", "faults.*",     NULL};

static int complete(omt_plan *plan, omt_error *error)
{
    plan->settings = plan->given;
    if (plan->settings.analysis.combine_sets == OMT_COMBINE_ALL)
        return OMT_FAIL(error, OMT_EINVAL,
                        "analysis.combine_sets = all would never give a live result; give a number");
    return plan->scene[0] ? omt_camera_complete_settings(&plan->settings, plan->scene, error) : 0;
}

int omt_plan_load(omt_plan *plan, const omt_settings_sources *sources, const char *scene, omt_error *error)
{
    if (scene && !*scene)
        return OMT_FAIL(error, OMT_EINVAL, "--simulate needs a scene: %s", omt_camera_scenes());
    plan->sources = sources;
    snprintf(plan->scene, sizeof plan->scene, "%s", scene ? scene : "");
    int err = omt_settings_load(&plan->given, sources, error);
    return err ? err : complete(plan, error);
}

static int check_change(const omt_settings *given, const omt_settings *before, bool from_client,
                        omt_error *error)
{
    const char *key = omt_settings_differ(given, before, FIXED_AT_START);
    if (key)
        return OMT_FAIL(error, OMT_EINVAL, "%s cannot change while omtd runs; restart it", key);
    if (from_client && (key = omt_settings_differ(given, before, NOT_FOR_CLIENTS)))
        return OMT_FAIL(error, OMT_EINVAL,
                        "a client cannot change %s; put it in the daemon's settings file, and send it SIGHUP",
                        key);
    return 0;
}

int omt_plan_change(omt_plan *plan, const omt_change *change, omt_error *error)
{
    if (change->scene && !plan->scene[0])
        return OMT_FAIL(error, OMT_EINVAL, "only a simulated camera has scenes; start omtd with --simulate");
    if (change->scene)
        snprintf(plan->scene, sizeof plan->scene, "%s", change->scene);
    omt_settings before = plan->given;
    int err = change->reload ? omt_settings_load(&plan->given, plan->sources, error)
                             : omt_settings_apply(&plan->given, change->settings, error);
    if (!err)
        err = check_change(&plan->given, &before, !change->reload, error);
    return err ? err : complete(plan, error);
}

bool omt_plan_needs_new_camera(const omt_plan *plan, const omt_plan *before)
{
    return plan->scene[0] && (strcmp(plan->scene, before->scene) != 0 ||
                              omt_settings_differ(&plan->settings, &before->settings, SEEN_BY_THE_CAMERA));
}

int omt_plan_find_state_dir(const omt_plan *plan, char *path, omt_error *error)
{
    const char *chosen = plan->settings.storage.state_dir, *managed = getenv("STATE_DIRECTORY"),
               *state_home = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (*chosen)
        snprintf(path, OMT_MAX_TEXT, "%s", chosen);
    else if (managed && *managed)
        snprintf(path, OMT_MAX_TEXT, "%s", managed);
    else if (state_home && *state_home)
        snprintf(path, OMT_MAX_TEXT, "%s/omt", state_home);
    else if (home && *home)
        snprintf(path, OMT_MAX_TEXT, "%s/.local/state/omt", home);
    else
        return OMT_FAIL(error, OMT_EINVAL,
                        "there is no home folder to keep references in; set storage.state_dir");
    return 0;
}
