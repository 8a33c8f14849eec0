/* Sends recordings to a daemon. */
#pragma once

#include "command.h"
#include "omt/client.h"

/* Reads --rate and OMT_OPTIONS_STACK. `reference_name` may be NULL. Returns once the last frame has left. */
int omt_replay_send(omt_client *client, const omt_arguments *arguments, const char *const *paths, int count,
                    omt_role role, const char *reference_name, omt_error *error);
