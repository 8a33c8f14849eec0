#include "feed.h"

#include <stdio.h>

static int play_frame(const omt_feed *feed, omt_stack *stack, int64_t number, omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    bool sample = feed->role == OMT_ROLE_SAMPLE;
    omt_frame frame = {0};
    int err = omt_stack_read(stack, &frame, error);
    frame.info.role = feed->role;
    frame.info.recorded_pixel_size_um = info->pixel_size_um;
    frame.info.origin_x_px = info->origin_px[0];
    frame.info.origin_y_px = info->origin_px[1];
    frame.info.reference_frames = sample ? -1 : info->frames;
    snprintf(frame.info.reference_name, sizeof frame.info.reference_name, "%s",
             feed->reference_name ? feed->reference_name : "");
    if (!err && (!sample || number >= feed->first_frame))
        err = feed->take(feed->user, &frame, error);
    omt_frame_release(&frame);
    return err;
}

int omt_follower_report(const omt_follower *follower, omt_role role, int64_t done, int64_t total,
                        omt_error *error)
{
    return follower->report ? follower->report(follower->user, role, done, total, error) : 0;
}

int omt_follower_end(const omt_follower *follower, omt_role role, int64_t total, int err, omt_error *error)
{
    omt_error unused;
    int stopped = omt_follower_report(follower, role, total, total, err ? &unused : error);
    return err ? err : stopped;
}

int omt_feed_play(const omt_feed *feed, omt_stack *stack, omt_error *error)
{
    int64_t total = omt_stack_get_info(stack)->frames;
    int err = 0;
    for (int64_t number = 0; !err && number < total; number++)
        if (!(err = omt_follower_report(&feed->follower, feed->role, number, total, error)))
            err = play_frame(feed, stack, number, error);
    return omt_follower_end(&feed->follower, feed->role, total, err, error);
}
