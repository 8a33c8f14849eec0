/* Control requests as the commands make them. */
#pragma once

#include "base/json.h"
#include "omt/client.h"
#include "protocol/request.h"

/* The caller releases *reply. */
int omt_ask(omt_client *client, const omt_request *request, json_t **reply, omt_error *error);

/* One line about a recording, as the status describes it. */
void omt_print_recording(FILE *stream, const json_t *recording);
