/* omt record: has a running daemon save its frames and maps. */
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "base/name.h"
#include "command.h"
#include "remote.h"
#include "terminal.h"

static const double POLL_S = 0.1, REPORT_S = 5;

/* Replaces *recording by what the daemon says of it. */
static int ask(omt_client *client, const omt_request *request, json_t **recording, omt_error *error)
{
    json_t *reply;
    int err = omt_remote_ask(client, request, &reply, error);
    const json_t *now = json_object_get(reply, "recording");
    if (!err && *recording &&
        !json_equal(json_object_get(now, "folder"), json_object_get(*recording, "folder")))
        err = OMT_FAIL(error, OMT_EIO,
                       "the daemon has restarted, or begun another recording; see what %s holds",
                       omt_json_get_text(*recording, "folder"));
    if (!err) {
        json_decref(*recording);
        *recording = json_incref((json_t *)now);
    }
    json_decref(reply);
    return err;
}

/* Waits for the recording's end, and asks for it at `end_s` or at Ctrl-C. */
static int follow(omt_client *client, double end_s, json_t **recording, omt_error *error)
{
    double reported_s = omt_clock_steady_s();
    int err = 0;
    for (bool stopped = false; !err && json_is_true(json_object_get(*recording, "active"));) {
        omt_clock_sleep_s(POLL_S);
        bool stop = !stopped && (omt_clock_steady_s() >= end_s || omt_interrupt_check(error));
        err = ask(client, &(omt_request){.command = stop ? OMT_COMMAND_RECORD_STOP : OMT_COMMAND_STATUS},
                  recording, error);
        stopped |= stop && !err;
        err = err == OMT_ECANCELED ? 0 : err;
        if (omt_clock_steady_s() - reported_s > REPORT_S) {
            omt_print_recording(stderr, *recording);
            reported_s = omt_clock_steady_s();
        }
    }
    return err;
}

static int parse_request(const omt_arguments *arguments, omt_request *request, double *seconds,
                         omt_error *error)
{
    const char *name = omt_option_text(arguments, "name"), *only = omt_option_text(arguments, "only");
    bool stop = omt_option_text(arguments, "stop");
    *request = (omt_request){.command = stop ? OMT_COMMAND_RECORD_STOP : OMT_COMMAND_RECORD_START,
                             .frames = !only || !strcmp(only, "frames"),
                             .maps = !only || !strcmp(only, "maps")};
    snprintf(request->name, sizeof request->name, "%s", name ? name : "");
    if (omt_option_count(arguments, "sets", &request->sets, error) ||
        omt_option_number(arguments, "seconds", seconds, error))
        return OMT_EUSAGE;
    if (!request->frames && !request->maps)
        return OMT_FAIL(error, OMT_EUSAGE, "--only is frames or maps, not '%.40s'", only);
    if (stop && (name || only || request->sets || isfinite(*seconds)))
        return OMT_FAIL(error, OMT_EUSAGE,
                        "--stop ends the recording under way, and takes nothing about a new one");
    if (isfinite(*seconds) && omt_option_text(arguments, "detach"))
        return OMT_FAIL(error, OMT_EUSAGE, "--seconds needs this command to stay; with --detach, use --sets");
    return name ? omt_name_check(name, error) : 0;
}

static int judge(const json_t *recording, omt_error *error)
{
    if (*omt_json_get_text(recording, "error"))
        return OMT_FAIL(error, OMT_EIO, "the recording was cut off: %s",
                        omt_json_get_text(recording, "error"));
    if (omt_json_get_number(recording, "frames_lost") + omt_json_get_number(recording, "results_lost") > 0)
        return OMT_FAIL(error, OMT_EIO,
                        "the recording has gaps; record to a faster disk, or raise storage.buffer_mib");
    return 0;
}

static int record(const omt_arguments *arguments, omt_error *error)
{
    omt_request request;
    double seconds = INFINITY;
    omt_client *client = NULL;
    json_t *recording = NULL;
    int err = parse_request(arguments, &request, &seconds, error);
    if (!err)
        err = omt_remote_connect(&arguments->settings, &client, error);
    if (!err)
        err = ask(client, &request, &recording, error);
    if (!err && !omt_option_text(arguments, "detach")) {
        if (request.command == OMT_COMMAND_RECORD_START)
            omt_print_note("recording (Ctrl-C ends it)", omt_json_get_text(recording, "folder"));
        err = follow(client, omt_clock_steady_s() + seconds, &recording, error);
    }
    if (!err && omt_option_text(arguments, "json"))
        omt_print_json(recording);
    else if (!err)
        omt_print_recording(stdout, recording);
    if (!err)
        err = judge(recording, error);
    json_decref(recording);
    omt_client_destroy(&client);
    return err;
}

const omt_subcommand OMT_RECORD = {
    .name = "record",
    .usage = "[--name NAME] [--sets N] [--seconds N] [--detach] | --stop",
    .summary = "Have a running daemon save its frames and maps",
    .details =
        "The daemon writes a folder under its storage.recording_dir. 'omt reconstruct FOLDER --output DIR'\n"
        "gives the live numbers again. The exit status is 1 if anything could not be written.",
    .options = {{"name", "NAME", "name the folder (default: the date and time)"},
                {"sets", "N", "end after this many sets"},
                {"seconds", "N", "end after this long"},
                {"only", "WHAT", "save only frames, or only maps"},
                {"detach", NULL, "return at once, and leave the daemon recording"},
                {"stop", NULL, "end the recording under way"},
                OMT_OPTION_JSON},
    .run = record};
