/* Draws a live map in a colour terminal, beside the true one if the message has it. */
#pragma once

#include "omt/client.h"

/* Start it zeroed. */
typedef struct {
    bool begun;
} omt_sketch;

/* Redraws the screen, and leaves the cursor under the picture. */
int omt_sketch_draw(omt_sketch *sketch, const omt_message *message, const char *name, omt_error *error);
