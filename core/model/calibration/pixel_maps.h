/* A camera's offset, noise and gain in each pixel, from dark and flat stacks.
 * docs/camera-calibration.md gives the method. */
#pragma once

#include "tally.h"

enum { OMT_LEAST_DARK_FRAMES = 16, OMT_LEAST_FLAT_FRAMES = 8, OMT_LEAST_SENSOR_SIDE_PX = 32 };
enum { OMT_TRANSFER_BINS = 8 };

typedef struct {
    int width, height;
    float *offset_adu, *variance_adu2;
    float *gain_e_per_adu; /* 0 for an unusable pixel; NULL without a flat */
    int64_t dark_frames;
    double mean_offset_adu, mean_variance_adu2;

    /* From the flat. */
    double gain, gain_sigma;
    double level_adu;   /* above the offset */
    double flicker;     /* of the frames' brightness, as a share */
    double gain_spread; /* between the pixels, as a share, and with the map's own noise */
    double gain_noise;  /* that noise */
    size_t unusable, unlit;
    /* Photon transfer, in bins of brightness that hold equally many pixels. */
    double transfer_level_adu[OMT_TRANSFER_BINS], transfer_variance_adu2[OMT_TRANSFER_BINS];
} omt_pixel_maps;

/* Makes the offset and the variance. Clear the maps either way. */
int omt_pixel_maps_from_dark(omt_pixel_maps *maps, const omt_tally *dark, omt_error *error);

/* Fails if a flat is saturated or too dark. */
int omt_pixel_maps_check_flat(const omt_pixel_maps *maps, const omt_tally *flat, omt_error *error);

/* Adds the gain from a flat that passed that check. Light that varies more slowly than `smooth_px` is taken
 * for the illumination's. */
int omt_pixel_maps_add_flat(omt_pixel_maps *maps, const omt_tally *flat, double excess_noise,
                            double smooth_px, omt_error *error);

void omt_pixel_maps_clear(omt_pixel_maps *maps);
