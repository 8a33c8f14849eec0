/* The publishing socket. Other threads post to it, and the loop sends. A subscriber that is too slow loses
 * messages. */
#pragma once

#include <uv.h>

#include "base/result.h"

typedef struct omt_publisher omt_publisher;

/* `describe` gives a new status object. It is published every second, and to each new subscriber at once. */
int omt_publisher_open(omt_publisher **out, uv_loop_t *loop, void *context, const char *endpoint,
                       json_t *(*describe)(void *user), void *user, omt_error *error);

/* Any thread but the loop's, for which both may wait. The first takes the result; the second also logs. */
void omt_publisher_post_result(omt_publisher *publisher, omt_result *result);
void omt_publisher_post_event(omt_publisher *publisher, const json_t *event);

/* The last result's reference and summary, as a new object; null before the first. Any thread. */
json_t *omt_publisher_describe_latest(omt_publisher *publisher);

/* How many results went out without their maps, because stalled subscribers held too much memory. Loop only.
 */
int64_t omt_publisher_count_withheld(const omt_publisher *publisher);

/* Sends what was posted and a last status, and leaves the loop. Destroy it once ZeroMQ's context has ended,
 * since until then that may hold its results. */
void omt_publisher_close(omt_publisher *publisher);
void omt_publisher_destroy(omt_publisher **publisher);
