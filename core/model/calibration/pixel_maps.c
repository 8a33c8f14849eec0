/* The dark maps, and the checks of both stacks. pixel_gain.c makes the gain. */
#include "pixel_maps.h"

#include <math.h>
#include <stdlib.h>

static const double MOST_CLIPPED = 0.01;
/* In units of the read noise: how far a dark frame's mean may wander, and the least light in a flat. */
static const double MOST_DARK_DRIFT = 0.5, LEAST_FLAT_LEVEL = 20;
static const double DIMMEST_FRAME = 0.2;

static size_t pixels_of(const omt_tally *tally)
{
    return (size_t)tally->width * tally->height;
}

static double saturated_share(const omt_tally *tally)
{
    size_t count = 0;
    for (size_t i = 0; i < pixels_of(tally); i++)
        count += tally->saturated[i];
    return (double)count / (double)pixels_of(tally);
}

static double share_of_values(const omt_tally *tally, double count)
{
    return count / (double)pixels_of(tally) / (double)tally->frames;
}

static int check_dark(const omt_pixel_maps *maps, const omt_tally *dark, omt_error *error)
{
    if (saturated_share(dark) > MOST_CLIPPED)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%.2g%% of the dark stack's pixels are saturated; close the shutter, and check "
                        "camera.saturation_adu",
                        100 * saturated_share(dark));
    if (!(maps->mean_variance_adu2 > 0))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the dark frames are all the same; use raw frames, not copies of a mean");
    if (share_of_values(dark, dark->at_zero) > MOST_CLIPPED && dark->least_value >= 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%.2g%% of the dark values are clipped at zero, which hides the offset and the "
                        "noise; raise the camera's baseline, and turn off its background subtraction",
                        100 * share_of_values(dark, dark->at_zero));
    if (omt_tally_level_spread(dark) > MOST_DARK_DRIFT * sqrt(maps->mean_variance_adu2))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the dark frames' mean wanders by %.3g counts; keep all light out, and let the "
                        "camera's temperature settle",
                        omt_tally_level_spread(dark));
    return 0;
}

int omt_pixel_maps_from_dark(omt_pixel_maps *maps, const omt_tally *dark, omt_error *error)
{
    size_t count = pixels_of(dark), unsaturated = 0;
    *maps = (omt_pixel_maps){.width = dark->width,
                             .height = dark->height,
                             .offset_adu = calloc(count, sizeof(float)),
                             .variance_adu2 = calloc(count, sizeof(float)),
                             .dark_frames = dark->frames};
    if (!maps->offset_adu || !maps->variance_adu2)
        return OMT_FAIL_MEMORY(error);
    for (size_t i = 0; i < count; i++) {
        maps->offset_adu[i] = dark->origin[i] + dark->pixels[i].sum / (double)dark->frames;
        maps->variance_adu2[i] = omt_tally_scatter(dark, i) / (double)(dark->frames - 1);
        if (dark->saturated[i])
            continue;
        double share = 1 / (double)++unsaturated;
        maps->mean_offset_adu += share * (maps->offset_adu[i] - maps->mean_offset_adu);
        maps->mean_variance_adu2 += share * (maps->variance_adu2[i] - maps->mean_variance_adu2);
    }
    return check_dark(maps, dark, error);
}

int omt_pixel_maps_check_flat(const omt_pixel_maps *maps, const omt_tally *flat, omt_error *error)
{
    double level = flat->level_sum / (double)flat->frames;
    double needed = LEAST_FLAT_LEVEL * sqrt(maps->mean_variance_adu2);
    if (level < needed)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the flat is too dark: its mean is %.3g counts above the dark stack's, and %.3g are "
                        "needed; light it to half of saturation, and check that the two were not swapped",
                        level, needed);
    if (flat->least_level < DIMMEST_FRAME * level)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "a frame of the flat is dark, at %.3g counts against a mean of %.3g; check the shutter",
            flat->least_level, level);
    /* A sensor with fewer bits than its file shows its limit as many equal highest values. */
    double clipped = fmax(saturated_share(flat), share_of_values(flat, flat->at_top));
    if (clipped > MOST_CLIPPED)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%.3g%% of the flat's pixels are saturated; lower the light to half of saturation",
                        100 * clipped);
    return 0;
}

void omt_pixel_maps_clear(omt_pixel_maps *maps)
{
    free(maps->offset_adu);
    free(maps->variance_adu2);
    free(maps->gain_e_per_adu);
    *maps = (omt_pixel_maps){0};
}
