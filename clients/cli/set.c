/* omt set: changes a running daemon's settings. */
#include <limits.h>
#include <string.h>

#include "command.h"
#include "remote.h"
#include "terminal.h"

static int gather_changes(const omt_arguments *arguments, json_t *changes, omt_error *error)
{
    for (int i = 0; i < arguments->operand_count; i++) {
        const char *assignment = arguments->operands[i], *equals = strchr(assignment, '=');
        if (!equals || json_object_setn_new(changes, assignment, strcspn(assignment, " ="),
                                            omt_json_text(equals + 1 + strspn(equals + 1, " "))))
            return OMT_FAIL(error, OMT_EUSAGE, "'%.80s' is no assignment; write section.key=value",
                            assignment);
    }
    return 0;
}

static int change_settings(const omt_arguments *arguments, omt_error *error)
{
    omt_request request = {.command = OMT_COMMAND_SET, .settings = json_object()};
    omt_client *client = NULL;
    json_t *reply = NULL;
    int err = gather_changes(arguments, request.settings, error);
    if (!err)
        err = omt_remote_connect(&arguments->settings, &client, error);
    if (!err)
        err = omt_remote_ask(client, &request, &reply, error);
    if (!err)
        puts(json_is_true(json_object_get(reply, "change_pending"))
                 ? "accepted; in force once the set under way has ended"
                 : "in force");
    json_decref(reply);
    omt_client_destroy(&client);
    omt_request_clear(&request);
    return err;
}

const omt_subcommand OMT_SET = {
    .name = "set",
    .usage = "section.key=value...",
    .summary = "Change a running daemon's settings",
    .details =
        "All of the changes are made, between two sets, or none is. An empty value restores the default.\n"
        "They last until the daemon restarts or gets SIGHUP. 'omt status --json' shows those in force.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .run = change_settings};
