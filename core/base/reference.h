/* A zero-diffusion reference: its raw frames, and the pattern that was found in them. */
#pragma once

#include "frame.h"
#include "settings.h"

typedef struct {
    double declared_rad_per_um[2]; /* NaN if it was not declared */
    double q_rad_per_px[2];        /* the one in use */
    double coherence; /* the contrast left after averaging sets between which the pattern moved */
} omt_reference_wave;

typedef struct {
    int wave;
    double phase_rad;
    omt_frame frame; /* the mean over the sets; empty in a reference that was read without its pixels */
} omt_reference_frame;

typedef struct {
    char name[OMT_MAX_NAME_LENGTH + 1];
    int64_t serial; /* the later, the larger */
    double created_s;
    int width, height;
    omt_pixel_type camera_type;
    omt_camera_settings camera; /* as set when it was taken; the pixel size is always known */
    int sets;
    int wave_count, frame_count;
    omt_reference_wave waves[OMT_MAX_WAVEVECTORS];
    json_t *warnings;
    omt_reference_frame frames[];
} omt_reference;

/* All zero but for the frame count and an empty list of warnings; NULL when memory is out. */
omt_reference *omt_reference_create(int frame_count);
void omt_reference_destroy(omt_reference **reference);

/* A copy that shares the pixels; NULL when memory is out. */
omt_reference *omt_reference_share(omt_reference *reference);

void omt_reference_release_pixels(omt_reference *reference);

/* A new object for users: name, created_s, shape, pixel_size_um, sets, frames and patterns. */
json_t *omt_reference_describe(const omt_reference *reference);

/* A new object with period_px, period_um, angle_deg and q_rad_per_um. The pixel size may be NaN. */
json_t *omt_wavevector_describe(const double q_rad_per_px[2], double pixel_size_um);

/* The frames of one wavevector, in their order. */
typedef struct {
    int count, last; /* the second is the index of the last one in the set */
    const omt_image *images[OMT_MAX_SET_SIZE];
    double phases_rad[OMT_MAX_SET_SIZE];
} omt_wave_frames;

void omt_reference_gather(const omt_reference *reference, int wave, omt_wave_frames *frames);
