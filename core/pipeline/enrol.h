/* Takes complete reference sets, averages those that belong together, and adds the reference to the library.
 * One thread at a time may use an enrolment. */
#pragma once

#include "capture.h"
#include "ledger.h"
#include "library.h"

/* Start it zeroed but for the first three. */
typedef struct {
    const omt_method *method;
    omt_library *library;
    omt_ledger *ledger;

    char name[OMT_MAX_NAME_LENGTH + 1];
    int64_t sets_left; /* 0 if no reference is under way */
    int64_t last_set;
    int frames;
    omt_capture *capture; /* NULL while the rest of a refused reference goes by */
} omt_enrolment;

/* May take the set's frames. */
void omt_enrolment_add(omt_enrolment *enrolment, omt_set *set);

/* Makes the reference that is under way from the sets that have come. */
void omt_enrolment_finish(omt_enrolment *enrolment);
