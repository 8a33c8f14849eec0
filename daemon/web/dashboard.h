/* The web server: the dashboard, /metrics and /healthz. With network.http = off there is none, and all of
 * these take the NULL that stands for it. */
#pragma once

#include <uv.h>

#include "../desk.h"
#include "pipeline/method.h"

typedef struct omt_dashboard omt_dashboard;

/* Fails for settings that opening would refuse, without listening. */
int omt_dashboard_check(const omt_settings *settings, omt_error *error);

/* Close and destroy it also if this fails. */
int omt_dashboard_open(omt_dashboard **out, uv_loop_t *loop, const omt_settings *settings, omt_desk *desk,
                       omt_error *error);

/* NULL if there is no server. */
const char *omt_dashboard_url(const omt_dashboard *dashboard);

/* The intake thread calls these: the first before any frame and after each change of settings, the second
 * with each frame. Both borrow, though the frame may be shared. */
void omt_dashboard_set_method(omt_dashboard *dashboard, const omt_method *method);
void omt_dashboard_offer_frame(omt_dashboard *dashboard, omt_frame *frame);

/* Any thread. They borrow, and never wait for a browser. */
void omt_dashboard_post_result(omt_dashboard *dashboard, omt_result *result);
void omt_dashboard_post_event(omt_dashboard *dashboard, const json_t *event);

/* Leaves the loop; nothing is posted afterwards. Destroy it once the loop has ended. */
void omt_dashboard_close(omt_dashboard *dashboard);
void omt_dashboard_destroy(omt_dashboard **dashboard);
