#include "patience.h"

/* A subscriber that makes no room within a moment counts as stalled, and else as slow. */
static const double MOMENT_S = 0.05, FOR_STALLED_S = 0.2, FOR_SLOW_S = 1;

/* Begins the hold, unless it has begun, and returns how long it has lasted. */
static double prolong(omt_hold *hold, double now_s)
{
    if (!hold->held)
        *hold = (omt_hold){.held = true, .since_s = now_s};
    return now_s - hold->since_s;
}

bool omt_patience_waits(omt_patience *patience, double now_s)
{
    bool stalled = prolong(&patience->message, now_s) >= MOMENT_S;
    if (prolong(&patience->queue, now_s) < (stalled ? FOR_STALLED_S : FOR_SLOW_S))
        return true;
    /* ZeroMQ leaves that subscriber out until it has caught up, so the others start afresh. */
    *patience = (omt_patience){0};
    return false;
}

void omt_patience_note_sent(omt_patience *patience, bool last)
{
    patience->message.held = false;
    if (last)
        patience->queue.held = false;
}
