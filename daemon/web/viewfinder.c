/* Fetches raw frames for the pages, at a pace that leaves the processor to the engine. */
#include <math.h>

#include "base/clock.h"
#include "glance.h"
#include "server.h"

static const double LEAST_REST_S = 0.3, REST_PER_WORK = 4;

static void make_on_pool(uv_work_t *work)
{
    omt_viewfinder *finder = &((omt_dashboard *)work->data)->viewfinder;
    double start_s = omt_clock_steady_s();
    finder->parcel = omt_glance_make(&finder->frame, &finder->camera);
    omt_frame_release(&finder->frame);
    finder->took_s = omt_clock_steady_s() - start_s;
}

static void on_rested(uv_timer_t *timer)
{
    omt_dashboard *dashboard = timer->data;
    dashboard->viewfinder.state = OMT_VIEWFINDER_IDLE;
    omt_viewfinder_advance(dashboard);
}

static void on_made(uv_work_t *work, int status)
{
    (void)status;
    omt_dashboard *dashboard = work->data;
    omt_viewfinder *finder = &dashboard->viewfinder;
    /* A steady pace could keep meeting the same place in the set. */
    double jitter = 1 + (double)(uv_hrtime() / 1000 % 100) / 300;
    double rest_s = jitter * fmax(LEAST_REST_S, REST_PER_WORK * finder->took_s);
    if (!dashboard->closed) {
        omt_pages_show_frame(dashboard, finder->parcel);
        uv_timer_start(&finder->rest, on_rested, 1000 * rest_s, 0);
    }
    omt_parcel_destroy(&finder->parcel);
}

void omt_viewfinder_advance(omt_dashboard *dashboard)
{
    omt_viewfinder *finder = &dashboard->viewfinder;
    if (finder->state == OMT_VIEWFINDER_IDLE && omt_pages_want_frame(dashboard)) {
        finder->state = OMT_VIEWFINDER_WAITING;
        omt_board_want_frame(&dashboard->board);
    } else if (finder->state == OMT_VIEWFINDER_WAITING &&
               omt_board_take_frame(&dashboard->board, &finder->frame, &finder->camera)) {
        finder->state = OMT_VIEWFINDER_BUSY;
        finder->work.data = finder->rest.data = dashboard;
        uv_queue_work(dashboard->desk->loop, &finder->work, make_on_pool, on_made);
    }
}
