/* omt replay: recordings to a running daemon. */
#include "replay.h"

#include <limits.h>
#include <math.h>

#include "base/clock.h"
#include "base/layout.h"
#include "io/tape/reader.h"
#include "pipeline/slot.h"
#include "remote.h"
#include "terminal.h"

typedef struct {
    omt_client *client;
    const omt_settings *settings;
    double rate_fps, start_s; /* a rate of 0: as fast as the daemon takes them */
    int64_t sent;
} sender;

static int wait_for_turn(sender *s, omt_error *error)
{
    if (!s->sent)
        s->start_s = omt_clock_steady_s();
    int err = 0;
    for (double wait_s; !err && s->rate_fps > 0 &&
                        (wait_s = s->start_s + (double)s->sent / s->rate_fps - omt_clock_steady_s()) > 0;) {
        omt_clock_sleep_s(fmin(wait_s, 0.1));
        err = omt_interrupt_check(error);
    }
    return err;
}

/* Headers carry what this command's settings say. Where they are silent, the daemon's own apply. */
static int send_frame(void *user, omt_frame *frame, omt_error *error)
{
    sender *s = user;
    const omt_pattern_settings *pattern = &s->settings->pattern;
    omt_frame_info *info = &frame->info;
    if (wait_for_turn(s, error))
        return OMT_ECANCELED;
    if (pattern->period_um.count || pattern->angles_deg.count || pattern->directions || pattern->phases ||
        pattern->phases_rad.count) {
        omt_slot slot;
        int err = omt_slot_resolve(&slot, info, s->settings, 0, 0, error);
        if (err)
            return err;
        info->set = slot.set;
        info->set_index = slot.index;
        info->set_size = slot.size;
        info->q_rad_per_um[0] = slot.q_rad_per_um[0];
        info->q_rad_per_um[1] = slot.q_rad_per_um[1];
        info->phase_rad = slot.phase_rad;
    }
    info->frame = s->sent++;
    info->pixel_size_um = s->settings->camera.pixel_size_um;
    info->exposure_s = s->settings->camera.exposure_s;
    if (isnan(info->origin_x_px)) {
        info->origin_x_px = s->settings->camera.origin_x_px;
        info->origin_y_px = s->settings->camera.origin_y_px;
    }
    return omt_client_send(s->client, &frame->image, info, error);
}

static int send_as_recorded(void *user, omt_frame *frame, omt_error *error)
{
    sender *s = user;
    if (wait_for_turn(s, error))
        return OMT_ECANCELED;
    s->sent++;
    return omt_client_send(s->client, &frame->image, &frame->info, error);
}

static int play_tape(const char *folder, omt_feed *feed, omt_error *error)
{
    omt_tape *tape;
    feed->take = send_as_recorded;
    int err = omt_tape_open(&tape, folder, error);
    if (!err) {
        omt_print_warnings(omt_tape_get_info(tape)->warnings);
        err = omt_tape_play(tape, NULL, feed, error);
    }
    omt_tape_close(&tape);
    return err;
}

static int play_stack(const char *const *paths, int count, const omt_stack_choice *choice,
                      const omt_feed *feed, omt_error *error)
{
    omt_stack *stack;
    int err = omt_stack_open(&stack, paths, count, choice, error);
    if (!err) {
        omt_print_warnings(omt_stack_get_info(stack)->warnings);
        err = omt_feed_play(feed, stack, error);
    }
    omt_stack_close(&stack);
    return err;
}

int omt_replay_send(omt_client *client, const omt_arguments *arguments, const char *const *paths, int count,
                    omt_role role, const char *reference_name, omt_error *error)
{
    sender s = {.client = client, .settings = &arguments->settings};
    omt_feed feed = {.role = role,
                     .reference_name = reference_name,
                     .first_frame = arguments->settings.pattern.first_frame,
                     .take = send_frame,
                     .user = &s,
                     .follower = omt_progress_follow(&(omt_progress){0})};
    omt_stack_choice choice;
    if (omt_option_choice(arguments, &choice, error) ||
        omt_option_number(arguments, "rate", &s.rate_fps, error))
        return OMT_EUSAGE;
    int err = role == OMT_ROLE_SAMPLE && omt_tape_is_at(paths, count)
                  ? play_tape(paths[0], &feed, error)
                  : play_stack(paths, count, &choice, &feed, error);
    if (!err)
        err = omt_client_flush(client, error);
    if (!err)
        fprintf(stderr, "sent %lld frames\n", (long long)s.sent);
    return err;
}

static int replay(const omt_arguments *arguments, omt_error *error)
{
    const char *role_name = omt_option_text(arguments, "role");
    omt_role role = OMT_ROLE_SAMPLE;
    if (role_name && !omt_role_parse(role_name, &role))
        return OMT_FAIL(error, OMT_EUSAGE, "--role is sample, reference or dark, not '%.40s'", role_name);
    omt_client *client;
    int err = omt_remote_connect(&arguments->settings, &client, error);
    if (!err)
        err = omt_replay_send(client, arguments, arguments->operands, arguments->operand_count, role, NULL,
                              error);
    omt_client_destroy(&client);
    return err;
}

const omt_subcommand OMT_REPLAY = {
    .name = "replay",
    .usage = "FILE... [--role reference] [--rate FPS]",
    .summary = "Send recorded stacks to a running daemon",
    .details = "[pattern] settings given here go into the frames' headers; without them the daemon's apply.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {{"role", "ROLE", "sample (default), reference or dark"},
                {"rate", "FPS", "frames per second (default: as fast as the daemon takes them)"},
                OMT_OPTIONS_STACK},
    .run = replay};
