/* A control request, and the settings in it. One that is accepted says the same once it is encoded again. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"
#include "protocol/request.h"

static void check_round_trip(const omt_request *request)
{
    omt_request again;
    omt_error error;
    char *first = omt_request_encode(request);
    require(first && !omt_request_parse(&again, first, strlen(first), &error));
    char *second = omt_request_encode(&again);
    require(!strcmp(first, second));
    free(first);
    free(second);
    omt_request_clear(&again);
}

static void apply(json_t *changes)
{
    omt_settings settings;
    omt_error error = {0};
    omt_settings_init(&settings);
    if (!fuzz_refused(omt_settings_apply(&settings, changes, &error), &error))
        fuzz_prepare_settings(&settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    omt_request request;
    omt_error error = {0};
    if (!fuzz_refused(omt_request_parse(&request, data, size, &error), &error)) {
        require(request.command < OMT_COMMANDS && request.sets >= 0);
        require(!strchr(request.name, '/') && request.name[0] != '.');
        check_round_trip(&request);
        if (request.settings)
            apply(request.settings);
    }
    omt_request_clear(&request);
    return 0;
}
