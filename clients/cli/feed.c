#include "feed.h"

#include <math.h>

#include "base/clock.h"
#include "terminal.h"

int omt_feed_play(const omt_feed *feed, omt_stack *stack, omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    bool sample = feed->role == OMT_ROLE_SAMPLE;
    omt_progress progress = {.what = feed->role == OMT_ROLE_REFERENCE ? "reference frames" : "frames",
                             .total = info->frames};
    double start_s = omt_clock_steady_s();
    int err = 0;
    for (int64_t number = 0; !err && number < info->frames; number++) {
        omt_frame frame = {0};
        err = omt_stack_read(stack, &frame, error);
        frame.info.role = feed->role;
        frame.info.recorded_pixel_size_um = info->pixel_size_um;
        frame.info.origin_x_px = info->origin_px[0];
        frame.info.origin_y_px = info->origin_px[1];
        frame.info.reference_frames = sample ? -1 : info->frames;
        snprintf(frame.info.reference_name, sizeof frame.info.reference_name, "%s",
                 feed->reference_name ? feed->reference_name : "");
        for (double wait_s;
             !err && feed->rate_fps > 0 &&
             (wait_s = start_s + (double)number / feed->rate_fps - omt_clock_steady_s()) > 0;) {
            omt_clock_sleep_s(fmin(wait_s, 0.1));
            err = omt_interrupt_check(error);
        }
        if (!err && (!sample || number >= feed->first_frame))
            err = feed->take(feed->user, &frame, error);
        omt_frame_release(&frame);
        if (!err)
            err = omt_progress_update(&progress, number + 1, error);
    }
    omt_progress_end(&progress);
    return err;
}
