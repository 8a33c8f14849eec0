/* When the publisher's queue waits for a subscriber that is full, and when it passes that one over.
 * ZeroMQ does not say who is full, and all who are full at that instant miss the message. A burst fills even
 * a quick subscriber for a moment, so the rule goes by how long the queue has been held up. */
#pragma once

#include <stdbool.h>

typedef struct {
    bool held;
    double since_s;
} omt_hold;

/* Start it zeroed. */
typedef struct {
    omt_hold message; /* the first in the queue */
    omt_hold queue;   /* it lasts until the queue is empty, or someone is passed over */
} omt_patience;

/* The first message was refused at `now_s`. True: try again shortly. False: send it to those who
 * have room. */
bool omt_patience_waits(omt_patience *patience, double now_s);

/* The first message has gone; with `last`, the queue is now empty. */
void omt_patience_note_sent(omt_patience *patience, bool last);
