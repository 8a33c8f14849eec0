/* The publishing socket. Other threads post to it, and the loop sends. A subscriber that is too slow loses
 * messages. */
#pragma once

#include <uv.h>

#include "base/result.h"
#include "network.h"

typedef struct omt_publisher omt_publisher;

/* `describe` gives a new status object. It is published every second, and for each new subscriber. */
int omt_publisher_open(omt_publisher **out, uv_loop_t *loop, omt_network *network,
                       json_t *(*describe)(void *user), void *user, omt_error *error);

/* Any thread but the loop's, for which both may wait. Both borrow. */
void omt_publisher_post_result(omt_publisher *publisher, omt_result *result);
void omt_publisher_post_event(omt_publisher *publisher, const json_t *event);

/* A new object: "latest", about the last result, and "maps_withheld", which counts the results that went out
 * without their maps because stalled subscribers held too much memory. Loop only. */
json_t *omt_publisher_describe(omt_publisher *publisher);

/* Sends what was posted and a last status, and leaves the loop. Destroy it once ZeroMQ's context has ended,
 * since until then that may hold its results. */
void omt_publisher_close(omt_publisher *publisher);
void omt_publisher_destroy(omt_publisher **publisher);
