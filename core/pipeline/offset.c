#include "offset.h"

#include <math.h>

/* How far a measured level may lie from a stated one, as a share of that plus some counts. */
static const double WORST_SHARE = 0.25, WORST_ADU = 10, NOTABLE_SHARE = 0.02, NOTABLE_ADU = 2;

static bool is_within(double level_adu, double stated_adu, double share, double adu)
{
    return !(fabs(level_adu - stated_adu) > share * fabs(stated_adu) + adu);
}

bool omt_offset_is_near(double level_adu, double stated_adu)
{
    return is_within(level_adu, stated_adu, WORST_SHARE, WORST_ADU);
}

bool omt_offset_is_from_dark(const omt_method *method, const omt_plane *dark, int width, int height)
{
    return dark->width == width && dark->height == height && !method->settings.camera.offset_file[0];
}

/* A map serves the reference as well as the sample, whatever offset that was taken with. */
static int check_map(const omt_plane *map, const char *source, const char *cure, double today_adu,
                     double then_adu, json_t *warnings, omt_error *error)
{
    double level_adu = omt_plane_median(map, false);
    if (!omt_offset_is_near(level_adu, today_adu))
        return OMT_FAIL(error, OMT_EINVAL,
                        "the level of %s is %.5g, far from the camera.offset_adu of %g; %s", source,
                        level_adu, today_adu, cure);
    if (!omt_offset_is_near(level_adu, then_adu))
        return OMT_FAIL(error, OMT_EINVAL,
                        "it was taken with a camera.offset_adu of %g, but the level of %s is %.5g; take or "
                        "import it again",
                        then_adu, source, level_adu);
    bool as_today = is_within(level_adu, today_adu, NOTABLE_SHARE, NOTABLE_ADU);
    if (!as_today || !is_within(level_adu, then_adu, NOTABLE_SHARE, NOTABLE_ADU))
        omt_warn(warnings, "offset_differs",
                 "The offset is that of %s, about %.5g, but camera.offset_adu %s %g. If the camera's has "
                 "changed, D is wrong: take dark frames and the reference again.",
                 source, level_adu, as_today ? "was, for the reference," : "is",
                 as_today ? then_adu : today_adu);
    return 0;
}

int omt_offset_check(const omt_reference *reference, const omt_method *method, const omt_plane *dark,
                     json_t *warnings, omt_error *error)
{
    double today_adu = method->settings.camera.offset_adu, then_adu = reference->camera.offset_adu;
    if (method->settings.camera.offset_file[0])
        return check_map(&method->planes[OMT_PLANE_OFFSET], "camera.offset_file",
                         "correct or unset one of the two", today_adu, then_adu, warnings, error);
    if (omt_offset_is_from_dark(method, dark, reference->width, reference->height))
        return check_map(dark, "the stored dark frames", "send new ones, or use 'omt reference remove-dark'",
                         today_adu, then_adu, warnings, error);
    if (isnan(today_adu))
        omt_warn(warnings, "offset_unset",
                 "camera.offset_adu is not set, so 0 is assumed. An offset that is left in changes D: set it "
                 "to the mean of a dark frame.");
    if (fabs(then_adu - today_adu) > 0)
        omt_warn(warnings, "reference_offset",
                 "The reference keeps the camera.offset_adu of %g with which it was taken, and the sample "
                 "uses %g. If the first was a mistake, take or import the reference again.",
                 then_adu, today_adu);
    return 0;
}
