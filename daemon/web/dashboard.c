#include "dashboard.h"

int omt_dashboard_check(const omt_settings *settings, omt_error *error)
{
    (void)settings, (void)error;
    return 0;
}

int omt_dashboard_open(omt_dashboard **out, uv_loop_t *loop, const omt_settings *settings, omt_desk *desk,
                       omt_error *error)
{
    (void)loop, (void)settings, (void)desk, (void)error;
    *out = NULL;
    return 0;
}

void omt_dashboard_set_method(omt_dashboard *dashboard, const omt_method *method)
{
    (void)dashboard, (void)method;
}
void omt_dashboard_offer_frame(omt_dashboard *dashboard, omt_frame *frame)
{
    (void)dashboard, (void)frame;
}
void omt_dashboard_post_result(omt_dashboard *dashboard, omt_result *result)
{
    (void)dashboard, (void)result;
}
void omt_dashboard_post_event(omt_dashboard *dashboard, const json_t *event)
{
    (void)dashboard, (void)event;
}
void omt_dashboard_close(omt_dashboard *dashboard)
{
    (void)dashboard;
}
void omt_dashboard_destroy(omt_dashboard **dashboard)
{
    (void)dashboard;
}
