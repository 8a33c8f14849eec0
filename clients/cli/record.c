/* omt record: has a running daemon save its frames and maps. */
#include "command.h"
#include "status.h"
#include "terminal.h"

static int record(const omt_arguments *arguments, omt_error *error)
{
    omt_client *client;
    json_t *reply = NULL;
    int err = omt_arguments_connect(arguments, &client, error);
    if (!err)
        err =
            omt_ask(client, &(omt_request){.command = OMT_COMMAND_RECORD_START, .frames = true, .maps = true},
                    &reply, error);
    json_decref(reply);
    omt_client_destroy(&client);
    return err;
}

const omt_subcommand OMT_RECORD = {.name = "record",
                                   .usage = "",
                                   .summary = "Have a running daemon save its frames and maps",
                                   .run = record};
