/* omt watch: follows a running daemon's results. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "command.h"
#include "protocol/topics.h"
#include "remote.h"
#include "sketch.h"
#include "terminal.h"

/* The daemon publishes its status every second. */
static const double SILENCE_S = 5;

typedef struct {
    bool json;
    const char *map; /* to draw; NULL for none */
    omt_sketch sketch;
    int results;
    json_t *warned, *status;
} watcher;

static int show_result(watcher *w, const omt_message *message, const json_t *header, omt_error *error)
{
    w->results++;
    if (w->json) {
        puts(omt_message_header(message));
        return 0;
    }
    int err = w->map ? omt_sketch_draw(&w->sketch, message, w->map, error) : 0;
    if (err)
        return err;
    omt_print_summary(header);
    if (w->map && *omt_json_get_text(w->status, "dashboard"))
        omt_print_note("dashboard", omt_json_get_text(w->status, "dashboard"));
    if (w->map) /* drawing has wiped them off the screen */
        json_array_clear(w->warned);
    size_t known = json_array_size(w->warned);
    omt_warnings_merge(w->warned, json_object_get(header, "warnings"));
    for (size_t i = known; i < json_array_size(w->warned); i++)
        omt_print_note("warning", omt_json_get_text(json_array_get(w->warned, i), "message"));
    return 0;
}

static int show(watcher *w, const omt_message *message, omt_error *error)
{
    const char *topic = omt_message_topic(message);
    json_t *header = json_loads(omt_message_header(message), 0, NULL);
    int err = 0;
    if (!strcmp(topic, OMT_TOPIC_EVENT))
        omt_print_note("event", omt_json_get_text(header, "message"));
    else if (!strcmp(topic, OMT_TOPIC_STATUS))
        json_object_update(w->status, header);
    else
        err = show_result(w, message, header, error);
    json_decref(header);
    fflush(stdout);
    return err;
}

static int follow(watcher *w, omt_client *client, int count, double seconds, omt_error *error)
{
    double end_s = omt_clock_steady_s() + seconds, heard_s = omt_clock_steady_s();
    int err = 0;
    while (!err && w->results < count && omt_clock_steady_s() < end_s && !omt_interrupt_check(error)) {
        omt_message *message;
        err = omt_client_receive(client, 100, &message, error);
        if (!err) {
            heard_s = omt_clock_steady_s();
            err = show(w, message, error);
        } else if (err == OMT_ETIMEOUT || err == OMT_ECANCELED) {
            err = 0;
        }
        omt_message_destroy(&message);
        if (omt_clock_steady_s() - heard_s > SILENCE_S) {
            omt_print_note("warning", "the daemon has gone silent; waiting for it to come back");
            heard_s = INFINITY; /* so that it is said once */
        }
    }
    return err;
}

static int watch(const omt_arguments *arguments, omt_error *error)
{
    int count = INT_MAX;
    double seconds = INFINITY;
    if (omt_option_count(arguments, "count", &count, error) ||
        omt_option_number(arguments, "seconds", &seconds, error))
        return OMT_EUSAGE;
    if (omt_option_text(arguments, "json") && omt_option_text(arguments, "draw"))
        return OMT_FAIL(error, OMT_EUSAGE, "--draw and --json both fill the output; give one of them");
    watcher w = {.json = omt_option_text(arguments, "json"),
                 .map = omt_option_text(arguments, "draw"),
                 .warned = json_array(),
                 .status = json_object()};
    omt_client *client;
    int err = omt_remote_connect(&arguments->settings, &client, error);
    const char *topics[] = {w.map ? OMT_TOPIC_MAPS : OMT_TOPIC_SUMMARY, OMT_TOPIC_EVENT, OMT_TOPIC_STATUS,
                            NULL};
    if (!err)
        err = omt_client_subscribe(client, topics, error);
    if (!err) {
        omt_print_note("watching", arguments->settings.network.maps);
        err = follow(&w, client, count, seconds, error);
    }
    omt_client_destroy(&client);
    json_decref(w.warned);
    json_decref(w.status);
    return err;
}

const omt_subcommand OMT_WATCH = {.name = "watch",
                                  .usage = "[--count N] [--seconds N] [--draw MAP | --json]",
                                  .summary = "Print a running daemon's results as they come",
                                  .options = {{"count", "N", "stop after this many results"},
                                              {"seconds", "N", "stop after this long"},
                                              {"draw", "MAP", "also draw a map, such as D, in the terminal"},
                                              {"json", NULL, "print each result's header as a line of JSON"}},
                                  .run = watch};
