#include "network.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

int omt_network_check(const omt_settings *settings, omt_error *error)
{
    const char *const endpoints[] = {settings->network.frames, settings->network.maps,
                                     settings->network.control};
    for (int i = 0; i < 3; i++)
        if (!strstr(endpoints[i], "://"))
            return OMT_FAIL(
                error, OMT_EINVAL,
                "network.%s: '%.200s' is no endpoint; write an endpoint such as tcp://127.0.0.1:5740",
                ((const char *[]){"frames", "maps", "control"})[i], endpoints[i]);
    return 0;
}

int omt_network_open(omt_network **out, const omt_settings *settings, omt_error *error)
{
    *out = NULL;
    int err = omt_network_check(settings, error);
    if (err)
        return err;
    if (!(*out = calloc(1, sizeof **out)))
        return OMT_FAIL_MEMORY(error);
    if (((*out)->context = zmq_ctx_new()))
        return 0;
    omt_network_close(out);
    return OMT_FAIL(error, OMT_EIO, "cannot start ZeroMQ; are there too many open files?");
}

void omt_network_close(omt_network **network)
{
    while (*network && (*network)->context && zmq_ctx_term((*network)->context) && errno == EINTR)
        continue;
    free(*network);
    *network = NULL;
}
