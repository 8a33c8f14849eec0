/* The simulated microscope and camera. The same settings give the same frames, on any number of threads.
 * A frame's way: the rig holds the true instrument and its scene. The stage has an engine, field or
 * particles, work out the light, and passes it through the shade. The sensor counts it. */
#pragma once

#include "base/frame.h"
#include "base/result.h"
#include "base/settings.h"
#include "model/memory.h"
#include "stop.h"

typedef struct omt_camera omt_camera;

/* The scenes' names, parted by ", ". */
const char *omt_camera_scenes(void);

/* Gives a value to each camera, tracer and pattern setting that a simulation needs and the user left out. */
int omt_camera_complete_settings(omt_settings *settings, const char *scene, omt_error *error);

/* Copies the completed settings and the memory kernel. */
int omt_camera_create(omt_camera **out, const omt_settings *settings, const omt_memory *memory,
                      const char *scene, omt_error *error);
void omt_camera_destroy(omt_camera **camera);

/* From now on, a long exposure fails with OMT_ECANCELED soon after a stop is wanted. The camera stays usable,
 * and gives the same frames afterwards. Not during an exposure. */
void omt_camera_set_stop(omt_camera *camera, omt_stop stop);

/* Exposes the frame with this number, counting from 0 for each role, and fills in all of its info. Its time_s
 * is the scene's time, number / simulate.rate_fps. The info is what the settings declare, whatever faults the
 * pixels show. One thread at a time; the caller releases the frame.
 * The particle engine works out a whole set at the first call for any of its frames, which takes long. */
int omt_camera_expose(omt_camera *camera, omt_role role, int64_t number, omt_frame *frame, omt_error *error);

/* As a dark frame, but lit evenly with simulate.electrons. Its info calls it a sample, with no pattern. */
int omt_camera_expose_flat(omt_camera *camera, int64_t number, omt_frame *frame, omt_error *error);

/* The size and type of a role's frames, without pixels. Flat frames have those of dark ones. */
omt_image omt_camera_format(const omt_camera *camera, omt_role role);

/* Whether faults.lose_every loses this frame. The caller then skips it. */
bool omt_camera_loses(const omt_camera *camera, omt_role role, int64_t number);

/* Adds the true maps during result->set to the result, on its grid: D, Dxx, Dxy, Dyy, A and theta, each name
 * followed by `suffix`; vx and vy too if there is a drift. Any thread, also during an exposure. */
int omt_camera_add_truth(const omt_camera *camera, omt_result *result, const char *suffix, omt_error *error);
