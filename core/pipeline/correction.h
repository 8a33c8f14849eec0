/* Turns the camera's maps, the mask and a background into the form in which demodulation applies them. */
#pragma once

#include "demod/masking.h"
#include "method.h"

/* For the sample's frames or for the reference's. */
typedef struct {
    omt_camera_settings camera; /* its offset is the typical one of all that is subtracted */
    bool repairs_hot;
    double background_e;     /* where it is a level */
    double dark_noise_share; /* what the noise left in an averaged dark frame adds to the read variance */
    bool has_variance_map;
    float *offset_map, *gain_map, *floor_map; /* as in omt_sensor */
    unsigned char *mapped_strips;             /* likewise */
    float *mask;                              /* NULL if no pixel is masked */
} omt_correction;

/* `window` is any on the grid. `dark` is the mean of the dark frames that came in the stream; it may be
 * empty. Clear the correction either way. */
int omt_correction_init(omt_correction *correction, const omt_method *method,
                        const omt_camera_settings *camera, omt_role role, const omt_plane *dark,
                        const omt_window *window, omt_error *error);

/* Notes where the maps leave the pixels alone, once nothing will change them any more. */
void omt_correction_survey(omt_correction *correction, int width, int height);
void omt_correction_clear(omt_correction *correction);

/* The sensor borrows the correction's maps. */
omt_sensor omt_correction_sensor(const omt_correction *correction, omt_pixel_type type);
