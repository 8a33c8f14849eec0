/* What the parts of the web server share. Loop only, but for the board. */
#pragma once

#include <libwebsockets.h>

#include "board.h"
#include "dashboard.h"
#include "guard.h"
#include "listener.h"
#include "parcel.h"

/* docs/dashboard.md states these. */
enum {
    OMT_MAX_CONNECTIONS = 128,
    OMT_MAX_PAGES = 16,
    OMT_MAX_HTTP_HEADER_BYTES = 16 << 10,
    OMT_MAX_PAGE_MESSAGE_BYTES = 16 << 10,
    OMT_MAX_PAGE_REQUESTS = 16,
};

enum { OMT_FRAGMENT_BYTES = 64 << 10 };

typedef struct omt_page omt_page;

/* One frame at a time is fetched and prepared, for all the pages that wait for one. */
typedef struct {
    enum { OMT_VIEWFINDER_IDLE, OMT_VIEWFINDER_WAITING, OMT_VIEWFINDER_BUSY } state;
    uv_work_t work;
    uv_timer_t rest;
    omt_frame frame;
    omt_camera_settings camera;
    omt_parcel *parcel;
    double took_s;
} omt_viewfinder;

struct omt_dashboard {
    omt_desk *desk;
    omt_guard guard;
    omt_listener listener;
    struct lws_context *context;
    struct lws_vhost *vhost;
    json_t *scales;
    bool closed;

    uv_async_t bell;
    omt_board board;
    omt_viewfinder viewfinder;
    int page_count;
    omt_page *pages[OMT_MAX_PAGES];
    unsigned char fragment[LWS_PRE + OMT_FRAGMENT_BYTES];
};

static inline omt_dashboard *omt_dashboard_of(struct lws *wsi)
{
    return lws_context_user(lws_get_context(wsi));
}

/* http.c: plain requests, and the decision on an upgrade. */
lws_callback_function omt_http_serve;

/* page.c: a page's WebSocket, whose user data is an omt_page pointer. */
lws_callback_function omt_page_serve;

/* Has each page look whether what it waits for has come. */
void omt_pages_wake(omt_dashboard *dashboard);

/* Gives a frame's parcel, which is borrowed and may be NULL, to those that wait for one. */
void omt_pages_show_frame(omt_dashboard *dashboard, omt_parcel *parcel);
bool omt_pages_want_frame(const omt_dashboard *dashboard);

/* viewfinder.c: takes its next step, if one is due. */
void omt_viewfinder_advance(omt_dashboard *dashboard);
