/* Averages the dark frames that come in the stream, and hands their mean to the library as the camera's
 * offset. One thread at a time may use a darkroom. */
#pragma once

#include "ledger.h"
#include "library.h"

/* Start it zeroed but for the first three. */
typedef struct {
    const omt_method *method;
    omt_library *library;
    omt_ledger *ledger;
    omt_plane mean;
} omt_darkroom;

void omt_darkroom_add(omt_darkroom *darkroom, const omt_frame *frame);

/* Ends the run of dark frames, if there is one. */
void omt_darkroom_finish(omt_darkroom *darkroom);
