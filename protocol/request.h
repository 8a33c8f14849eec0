/* Control requests. docs/protocol.md describes them and their replies. */
#pragma once

#include "base/frame.h"
#include "base/json.h"

typedef enum {
    OMT_COMMAND_STATUS,
    OMT_COMMAND_REFERENCE_LIST,
    OMT_COMMAND_REFERENCE_CAPTURE,
    OMT_COMMAND_REFERENCE_USE,
    OMT_COMMAND_REFERENCE_REMOVE,
    OMT_COMMAND_DARK_REMOVE,
    OMT_COMMAND_SET,
    OMT_COMMAND_SCENE,
    OMT_COMMAND_RECORD_START,
    OMT_COMMAND_RECORD_STOP,
    OMT_COMMANDS,
} omt_command;

typedef struct {
    omt_command command;
    char name[OMT_MAX_NAME_LENGTH + 1]; /* of a reference, scene or recording; may be empty for a new one */
    int sets;          /* to capture, where 0 calls a capture off; or to record, where 0 is no limit */
    bool frames, maps; /* what to record */
    json_t *settings;  /* to change, as omt_settings_apply takes them; owned */
} omt_request;

/* Clear the request afterwards, whether this succeeds or not. */
int omt_request_parse(omt_request *request, const void *bytes, size_t length, omt_error *error);
void omt_request_clear(omt_request *request);

/* The caller frees it; NULL when memory is out. */
char *omt_request_encode(const omt_request *request);
