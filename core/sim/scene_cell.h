/* The `cell` scene. */
#pragma once

#include "scene.h"

omt_scene_point omt_cell_at(const omt_scene *scene, double u, double v);
