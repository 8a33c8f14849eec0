/* The settings that the simulator refuses. */
#pragma once

#include "scene.h"

/* Fails if the settings are not complete, or ask for what the scene or the engine cannot do. */
int omt_simulation_check(const omt_settings *settings, const omt_scene_kind *kind, omt_error *error);
