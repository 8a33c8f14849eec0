/* Gives each fault its harmless value and its roles, and checks it against the other settings. */
#include "faults.h"

#include <math.h>
#include <stddef.h>

#include "base/layout.h"

enum { LEAST_SIDE_PX = 16 };
enum {
    SAMPLE = 1 << OMT_ROLE_SAMPLE,
    REFERENCE = 1 << OMT_ROLE_REFERENCE,
    LIT = SAMPLE | REFERENCE,
    ALL = LIT | 1 << OMT_ROLE_DARK
};

#define AT(field) offsetof(omt_faults_settings, field)

static const struct {
    size_t offset;
    double harmless;
    int roles;
} NUMBERS[] = {
    {AT(period_factor), 1, LIT},
    {AT(phase_step_factor), 1, LIT},
    {AT(pattern_shift_rad), 0, SAMPLE},
    {AT(pattern_drift_rad_per_s), 0, SAMPLE},
    {AT(first_frame_factor), 1, SAMPLE},
    {AT(flicker), 0, LIT},
    {AT(bleaching_per_frame), 0, SAMPLE},
    {AT(grain), 0, SAMPLE},
    {AT(vignetting), 0, LIT},
    {AT(background_e), 0, SAMPLE},
    {AT(reference_background_e), 0, REFERENCE},
    {AT(hot_pixel_share), 0, ALL},
    {AT(nan_pixel_share), 0, ALL},
    {AT(offset_spread_adu), 0, ALL},
    {AT(gain_spread), 0, ALL},
    {AT(read_noise_spread), 0, ALL},
    {AT(reference_pixel_factor), 1, REFERENCE},
    {AT(reference_contrast_factor), 1, REFERENCE},
};

static double *number_at(omt_faults_settings *faults, size_t index)
{
    return (void *)((char *)faults + NUMBERS[index].offset);
}

void omt_faults_tidy(omt_faults_settings *faults)
{
    if (faults->reference_binning == 1)
        faults->reference_binning = 0;
    for (size_t i = 0; i < sizeof NUMBERS / sizeof *NUMBERS; i++)
        if (*number_at(faults, i) == NUMBERS[i].harmless)
            *number_at(faults, i) = NAN;
}

omt_faults_settings omt_faults_resolve(const omt_faults_settings *faults, omt_role role)
{
    omt_faults_settings shown = *faults;
    for (size_t i = 0; i < sizeof NUMBERS / sizeof *NUMBERS; i++)
        if (isnan(*number_at(&shown, i)) || !(NUMBERS[i].roles & 1 << role))
            *number_at(&shown, i) = NUMBERS[i].harmless;
    if (role != OMT_ROLE_SAMPLE) {
        shown.start_frame = shown.lose_every = 0;
        shown.dark_region_px.count = shown.fringeless_region_px.count = 0;
    }
    if (role != OMT_ROLE_REFERENCE)
        shown.reference_size_px.count = shown.reference_origin_px.count = shown.reference_binning = 0;
    if (role == OMT_ROLE_REFERENCE && shown.spare_reference) {
        shown.period_factor = shown.phase_step_factor = 1;
        shown.phase_errors_rad.count = shown.swap_order = 0;
    }
    if (!shown.reference_binning)
        shown.reference_binning = 1;
    return shown;
}

static int check_sequence(const omt_faults_settings *faults, const omt_pattern_settings *pattern,
                          omt_error *error)
{
    int phases = omt_layout_phases(pattern), set_size = omt_layout_set_size(pattern);
    if (faults->phase_errors_rad.count && faults->phase_errors_rad.count != phases)
        return OMT_FAIL(error, OMT_EINVAL,
                        "faults.phase_errors_rad has %d values; give one for each of the %d phases",
                        faults->phase_errors_rad.count, phases);
    if (faults->swap_order && (phases == 1 || phases == set_size))
        return OMT_FAIL(error, OMT_EINVAL,
                        "faults.swap_order changes nothing with one direction or one phase; raise "
                        "pattern.directions and pattern.phases to 2 or more");
    if (faults->start_frame >= set_size)
        return OMT_FAIL(error, OMT_EINVAL,
                        "faults.start_frame is %d, but a set has %d frames; give less than that",
                        faults->start_frame, set_size);
    if (faults->lose_every == 1)
        return OMT_FAIL(error, OMT_EINVAL, "faults.lose_every = 1 would lose every frame; give 2 or more");
    return 0;
}

/* A list of pixels is empty, or has `count` whole numbers. */
static int check_pixels(const omt_list *list, const char *key, int count, const char *meaning,
                        omt_error *error)
{
    bool whole = true;
    for (int i = 0; i < list->count; i++)
        whole = whole && list->values[i] == floor(list->values[i]);
    if (list->count && (list->count != count || !whole))
        return OMT_FAIL(error, OMT_EINVAL, "faults.%s needs %d whole numbers; give %s", key, count, meaning);
    return 0;
}

static int check_region(const omt_list *region, const char *key, const omt_simulate_settings *simulate,
                        omt_error *error)
{
    int err = check_pixels(region, key, 4, "x, y, width, height", error);
    if (err || !region->count)
        return err;
    const double *box = region->values;
    if (box[2] < 1 || box[3] < 1 || box[0] + box[2] > simulate->width_px ||
        box[1] + box[3] > simulate->height_px)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "faults.%s is empty or leaves the frame; give x, y, width, height within %d x %d pixels", key,
            simulate->width_px, simulate->height_px);
    return 0;
}

static int check_reference(const omt_faults_settings *faults, const omt_simulate_settings *simulate,
                           omt_error *error)
{
    const omt_list *size = &faults->reference_size_px;
    int err = check_pixels(size, "reference_size_px", 2, "width, height", error);
    if (!err)
        err = check_pixels(&faults->reference_origin_px, "reference_origin_px", 2, "x, y", error);
    double side_px =
        size->count ? fmin(size->values[0], size->values[1]) : fmin(simulate->width_px, simulate->height_px);
    if (!err && side_px < LEAST_SIDE_PX * faults->reference_binning)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the binned reference has fewer than %d pixels a side; lower "
                        "faults.reference_binning or enlarge the frame",
                        LEAST_SIDE_PX);
    return err;
}

static int check_true_periods(const omt_settings *settings, omt_role role, omt_error *error)
{
    omt_faults_settings shown = omt_faults_resolve(&settings->faults, role);
    double pixel_um = settings->camera.pixel_size_um * shown.reference_pixel_factor * shown.reference_binning;
    for (int i = 0; i < settings->pattern.period_um.count; i++) {
        double period_px = settings->pattern.period_um.values[i] * shown.period_factor / pixel_um;
        if (period_px <= 2 * (1 + 1e-12))
            return OMT_FAIL(error, OMT_EINVAL,
                            "the faults leave the %s a period of %.3g pixels, and the camera needs more than "
                            "2; raise pattern.period_um",
                            omt_role_name(role), period_px);
    }
    return 0;
}

int omt_faults_check(const omt_settings *settings, omt_error *error)
{
    const omt_faults_settings *faults = &settings->faults;
    if (faults->square_wave && settings->simulate.engine == OMT_ENGINE_PARTICLES)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the particle engine has sinusoidal light only; remove faults.square_wave, or set "
                        "simulate.engine = field");
    if (check_sequence(faults, &settings->pattern, error) ||
        check_region(&faults->dark_region_px, "dark_region_px", &settings->simulate, error) ||
        check_region(&faults->fringeless_region_px, "fringeless_region_px", &settings->simulate, error) ||
        check_reference(faults, &settings->simulate, error) ||
        check_true_periods(settings, OMT_ROLE_SAMPLE, error) ||
        check_true_periods(settings, OMT_ROLE_REFERENCE, error))
        return OMT_EINVAL;
    return 0;
}
