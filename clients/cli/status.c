/* omt status: what a running daemon has done with its frames. */
#include "command.h"
#include "remote.h"
#include "terminal.h"

static void print_counts(const char *label, json_t *counts, bool with_zeros)
{
    const char *name;
    json_t *count;
    int printed = 0;
    json_object_foreach (counts, name, count)
        if (with_zeros || json_integer_value(count))
            printf("%s%lld %s", printed++ ? ", " : label, json_integer_value(count), name);
    if (printed)
        putchar('\n');
}

static void print_status(const json_t *status)
{
    const json_t *latest = json_object_get(status, "latest");
    printf("%s, up %.0f s, %s source, %s instructions\n", omt_json_get_text(status, "program"),
           omt_json_get_number(status, "uptime_s"), omt_json_get_text(status, "source"),
           omt_json_get_text(status, "instruction_set"));
    if (*omt_json_get_text(status, "dashboard"))
        printf("dashboard: %s\n", omt_json_get_text(status, "dashboard"));
    print_counts("frames:    ", json_object_get(status, "frames"), true);
    print_counts("dropped:   ", json_object_get(status, "dropped"), false);
    printf("results:   %.0f\n", omt_json_get_number(status, "results"));
    const json_t *recording = json_object_get(status, "recording");
    if (json_is_object(recording)) {
        fputs("recording: ", stdout);
        omt_print_recording(stdout, recording);
    }
    if (*omt_json_get_text(recording, "error"))
        omt_print_note("warning", omt_json_get_text(recording, "error"));
    if (!json_is_object(latest))
        return;
    printf("reference: %s\nlatest:    ", omt_json_get_text(json_object_get(latest, "reference"), "name"));
    omt_print_summary(latest);
    omt_print_warnings(json_object_get(latest, "warnings"));
}

static int show_status(const omt_arguments *arguments, omt_error *error)
{
    omt_client *client;
    json_t *status = NULL;
    int err = omt_remote_connect(&arguments->settings, &client, error);
    if (!err)
        err = omt_remote_ask(client, &(omt_request){.command = OMT_COMMAND_STATUS}, &status, error);
    if (!err)
        (omt_option_text(arguments, "json") ? omt_print_json : print_status)(status);
    json_decref(status);
    omt_client_destroy(&client);
    return err;
}

const omt_subcommand OMT_STATUS = {.name = "status",
                                   .usage = "[--json]",
                                   .summary = "Show what a running daemon has done with its frames",
                                   .options = {OMT_OPTION_JSON},
                                   .run = show_status};
