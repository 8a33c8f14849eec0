#include "remote.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    char text[OMT_MAX_TEXT + 16];
} endpoint;

/* A daemon's own settings file may listen on every address, and this machine is then one of them. */
static endpoint reachable(const char *given)
{
    static const char ANYWHERE[] = "tcp://*:";
    endpoint own;
    if (strncmp(given, ANYWHERE, strlen(ANYWHERE)) == 0)
        snprintf(own.text, sizeof own.text, "tcp://127.0.0.1:%s", given + strlen(ANYWHERE));
    else
        snprintf(own.text, sizeof own.text, "%s", given);
    return own;
}

int omt_remote_connect(const omt_settings *settings, omt_client **client, omt_error *error)
{
    const omt_access_settings *access = &settings->access;
    endpoint frames = reachable(settings->network.frames), maps = reachable(settings->network.maps),
             control = reachable(settings->network.control);
    omt_client_options options = {
        .frames = frames.text,
        .maps = maps.text,
        .control = control.text,
        .server_key_file = access->server_key_file[0] ? access->server_key_file : NULL,
        .client_key_file = access->client_key_file[0] ? access->client_key_file : NULL,
        .plain_frames = access->unprotected == OMT_UNPROTECTED_FRAMES};
    return omt_client_create(client, &options, error);
}

int omt_remote_ask(omt_client *client, const omt_request *request, json_t **reply, omt_error *error)
{
    char *question = omt_request_encode(request), *answer = NULL;
    int err = question ? omt_client_request(client, question, &answer, error) : OMT_FAIL_MEMORY(error);
    *reply = err ? NULL : json_loads(answer, 0, NULL);
    free(question);
    free(answer);
    return err;
}
