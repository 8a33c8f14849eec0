#include "match.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Two declarations of one pattern differ by rounding alone; a declaration and a measurement by more. */
static const double SAME_DECLARATION = 1e-3, SAME_MEASUREMENT = 5e-3;

static int compare(const double a[2], const double b[2], double share)
{
    return omt_wavevectors_agree(a, b, share) ? 1
                                              : -omt_wavevectors_agree(a, (double[]){-b[0], -b[1]}, share);
}

int omt_match_wave(const omt_slot *slot, const omt_reference_wave *wave, int index, int count)
{
    if (isnan(slot->q_rad_per_um[0]))
        return slot->wavevectors == count && slot->wavevector == index &&
               omt_slot_misfit(slot, wave->q_rad_per_px) <= OMT_DECLARED_TOLERANCE;
    int sign = compare(slot->q_rad_per_um, wave->declared_rad_per_um, SAME_DECLARATION);
    double found[2] = {wave->q_rad_per_px[0] / slot->pixel_size_um,
                       wave->q_rad_per_px[1] / slot->pixel_size_um};
    return sign ? sign
                : compare(slot->q_rad_per_um, found,
                          isnan(wave->declared_rad_per_um[0]) ? SAME_MEASUREMENT : SAME_DECLARATION);
}

static bool has_wave(const omt_reference *reference, const omt_slot *slot)
{
    omt_slot there = *slot; /* a different pixel size is reported on its own */
    there.pixel_size_um = reference->camera.pixel_size_um;
    for (int j = 0; j < reference->wave_count; j++)
        if (omt_match_wave(&there, &reference->waves[j], j, reference->wave_count))
            return true;
    return false;
}

#define APPEND(message, ...)                                                                                 \
    snprintf((message)->text + strlen((message)->text), sizeof(message)->text - strlen((message)->text),     \
             __VA_ARGS__)

static void describe_missing_wave(const omt_slot *slot, const omt_reference *reference, omt_error *text)
{
    if (isnan(slot->q_rad_per_um[0]))
        APPEND(text, "wavevector %d of the %d in the [pattern] settings is not among its", slot->wavevector,
               slot->wavevectors);
    else
        APPEND(text, "the wavevector of %.5g um at %.2f degrees is not among its", slot->period_um,
               slot->angle_deg);
    for (int j = 0; j < reference->wave_count; j++) {
        const double *q = reference->waves[j].q_rad_per_px;
        APPEND(text, "%s %.5g um at %.2f", j ? "," : "",
               2 * M_PI * reference->camera.pixel_size_um / hypot(q[0], q[1]),
               atan2(q[1], q[0]) * 180 / M_PI);
    }
}

bool omt_match_origin(double x_px, double y_px, const omt_reference *reference)
{
    return !(fabs(x_px - reference->camera.origin_x_px) > 0 ||
             fabs(y_px - reference->camera.origin_y_px) > 0);
}

int omt_match_set(const omt_set *set, const omt_reference *reference, omt_error *differences)
{
    int count = 0;
    differences->text[0] = 0;
    if (set->image.width != reference->width || set->image.height != reference->height)
        APPEND(differences, "%sthe frame size is %d x %d, and the reference's %d x %d", count++ ? "; " : "",
               set->image.width, set->image.height, reference->width, reference->height);
    if (!omt_pixel_sizes_agree(set->slot.pixel_size_um, reference->camera.pixel_size_um))
        APPEND(differences, "%sthe pixel size is %g um, and the reference's %g um", count++ ? "; " : "",
               set->slot.pixel_size_um, reference->camera.pixel_size_um);
    if (!omt_match_origin(set->slot.origin_x_px, set->slot.origin_y_px, reference))
        APPEND(differences, "%sthe region starts at (%g, %g) on the sensor, and the reference's at (%g, %g)",
               count++ ? "; " : "", set->slot.origin_x_px, set->slot.origin_y_px,
               reference->camera.origin_x_px, reference->camera.origin_y_px);
    for (int k = 0; k < set->slot.size; k++)
        if (set->members[k].present && !has_wave(reference, &set->members[k].slot)) {
            APPEND(differences, "%s", count++ ? "; " : "");
            describe_missing_wave(&set->members[k].slot, reference, differences);
            break;
        }
    return count;
}

bool omt_match_covers(const omt_reference *a, const omt_reference *b)
{
    for (int j = 0; j < b->wave_count; j++) {
        const omt_reference_wave *wave = &b->waves[j];
        bool declared = !isnan(wave->declared_rad_per_um[0]);
        omt_slot slot = {0};
        for (int axis = 0; axis < 2; axis++)
            slot.q_rad_per_um[axis] = declared ? wave->declared_rad_per_um[axis]
                                               : wave->q_rad_per_px[axis] / b->camera.pixel_size_um;
        if (!has_wave(a, &slot))
            return false;
    }
    return true;
}
