#include "recorder.h"

int omt_recorder_open(omt_recorder **out, omt_engine *engine, const char *state_dir, omt_error *error)
{
    (void)engine, (void)state_dir, (void)error;
    *out = NULL;
    return 0;
}

int omt_recorder_start(omt_recorder *recorder, const omt_request *request, omt_error *error)
{
    (void)recorder, (void)request;
    return OMT_FAIL(error, OMT_EINVAL, "this omtd cannot record");
}

int omt_recorder_stop(omt_recorder *recorder, omt_error *error)
{
    (void)recorder;
    return OMT_FAIL(error, OMT_EINVAL, "this omtd cannot record");
}

void omt_recorder_set_method(omt_recorder *recorder, const omt_method *method)
{
    (void)recorder, (void)method;
}
void omt_recorder_add_result(omt_recorder *recorder, omt_result *result)
{
    (void)recorder, (void)result;
}
json_t *omt_recorder_describe(omt_recorder *recorder)
{
    (void)recorder;
    return json_null();
}
void omt_recorder_finish(omt_recorder *recorder)
{
    (void)recorder;
}
void omt_recorder_destroy(omt_recorder **recorder)
{
    (void)recorder;
}
