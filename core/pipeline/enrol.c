#include "enrol.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static void refuse(omt_enrolment *e, const omt_error *cause)
{
    omt_ledger_count(e->ledger, &e->ledger->fates[OMT_FATE_REFERENCE_REFUSED], e->frames);
    omt_ledger_announce(e->ledger, "reference_refused", e->last_set,
                        json_pack("{s:s}", "requested_name", e->name), "the reference was refused: %s",
                        cause->text);
    omt_capture_destroy(&e->capture);
    e->frames = 0;
}

void omt_enrolment_finish(omt_enrolment *enrolment)
{
    omt_enrolment *e = enrolment;
    e->sets_left = 0;
    if (!e->capture)
        return;
    omt_reference *reference = NULL;
    json_t *description = NULL;
    omt_error error;
    if (omt_capture_finish(e->capture, &reference, &error) ||
        omt_library_add(e->library, &reference, e->name, &description, &error)) {
        refuse(e, &error);
        return;
    }
    omt_capture_destroy(&e->capture);
    omt_ledger_count(e->ledger, &e->ledger->fates[OMT_FATE_PROCESSED], e->frames);
    omt_ledger_announce(e->ledger, "reference_stored", e->last_set,
                        json_pack("{s:s, s:O}", "requested_name", e->name, "reference", description),
                        "reference '%s' was made from %d frames",
                        json_string_value(json_object_get(description, "name")), e->frames);
    json_decref(description);
    e->frames = 0;
}

static int begin(omt_enrolment *e, omt_set *set, omt_error *error)
{
    if (isnan(set->slot.pixel_size_um))
        return OMT_FAIL(error, OMT_EINVAL, OMT_NO_PIXEL_SIZE);
    return omt_capture_begin(&e->capture, set, &e->method->settings, error);
}

void omt_enrolment_add(omt_enrolment *enrolment, omt_set *set)
{
    omt_enrolment *e = enrolment;
    int64_t sets = set->info.reference_frames / set->slot.size;
    if (e->sets_left &&
        (sets < 2 || set->slot.set <= e->last_set || strcmp(e->name, set->info.reference_name) != 0))
        omt_enrolment_finish(e);
    bool first = !e->sets_left;
    if (first) {
        snprintf(e->name, sizeof e->name, "%s", set->info.reference_name);
        e->sets_left = sets < 1 ? 1 : sets;
    }
    e->last_set = set->slot.set;
    omt_error error;
    if (first || e->capture) {
        e->frames += set->slot.size;
        if (first ? begin(e, set, &error) : omt_capture_add(e->capture, set, &error))
            refuse(e, &error);
    } else {
        omt_ledger_count(e->ledger, &e->ledger->fates[OMT_FATE_REFERENCE_REFUSED], set->slot.size);
    }
    if (!--e->sets_left)
        omt_enrolment_finish(e);
}
