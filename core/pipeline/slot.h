/* A frame's place in its set and its pattern: from its header where that speaks, else from the settings. */
#pragma once

#include "base/frame.h"
#include "base/settings.h"

typedef struct {
    int64_t set;
    int64_t key;  /* equal for the frames of one set */
    bool ordered; /* the key says nothing, so only a rising index ties the frames together */
    int index, size;

    double q_rad_per_um[2];      /* NaN unless declared in full; then the next four say what is known */
    int wavevector, wavevectors; /* its number, and how many the set has */
    double period_um, angle_deg; /* NaN if not declared */
    double phase_rad;

    double pixel_size_um, exposure_s, origin_x_px, origin_y_px; /* NaN if unknown */
} omt_slot;

/* `arrival` counts the sender's frames, and `sets` its sets. They serve only where the header has
 * no numbers. */
int omt_slot_resolve(omt_slot *slot, const omt_frame_info *info, const omt_settings *settings,
                     int64_t arrival, int64_t sets, omt_error *error);

/* The header's, else that of the settings, else that of the recording; NaN if none is known. */
double omt_slot_pixel_size_um(const omt_frame_info *info, const omt_camera_settings *camera);

/* Whether two frames of a set show the same wavevector. */
bool omt_slot_same_wave(const omt_slot *a, const omt_slot *b);

/* Whether two wavevectors agree to a share of their length. NaN agrees with nothing. */
bool omt_wavevectors_agree(const double a[2], const double b[2], double share);

/* Whether two pixel sizes are the same but for rounding. */
bool omt_pixel_sizes_agree(double a_um, double b_um);

/* How far a declared period, as a share, or a declared angle, in radians, may be from the one found. */
#define OMT_DECLARED_TOLERANCE 0.05
/* From here on, the difference deserves a warning. */
#define OMT_NOTABLE_MISFIT 0.005

/* How far a wavevector found in the frames, or its opposite, is from what a slot declares, as a share of its
 * length. */
double omt_slot_misfit(const omt_slot *slot, const double q_rad_per_px[2]);

#define OMT_NO_PIXEL_SIZE "the pixel size is unknown, and D scales with its square; set camera.pixel_size_um"
