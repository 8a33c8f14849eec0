/* The running daemon, as the commands reach it. */
#pragma once

#include "base/json.h"
#include "base/settings.h"
#include "omt/client.h"
#include "protocol/request.h"

/* A client for the [network] and [access] settings. */
int omt_remote_connect(const omt_settings *settings, omt_client **client, omt_error *error);

/* The caller releases *reply, which is NULL on failure. */
int omt_remote_ask(omt_client *client, const omt_request *request, json_t **reply, omt_error *error);
