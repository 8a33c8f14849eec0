/* Control requests. docs/protocol.md describes them and their replies. */
#pragma once

#include "base/frame.h"

typedef enum {
    OMT_COMMAND_STATUS,
    OMT_COMMAND_REFERENCE_LIST,
    OMT_COMMAND_REFERENCE_CAPTURE,
    OMT_COMMAND_REFERENCE_USE,
    OMT_COMMAND_REFERENCE_REMOVE,
    OMT_COMMAND_DARK_REMOVE,
    OMT_COMMANDS,
} omt_command;

typedef struct {
    omt_command command;
    char name[OMT_MAX_NAME_LENGTH + 1]; /* may be empty for a capture */
    int sets;                           /* to capture; 0 calls a capture off */
} omt_request;

int omt_request_parse(omt_request *request, const void *bytes, size_t length, omt_error *error);

/* The caller frees it; NULL when memory is out. */
char *omt_request_encode(const omt_request *request);
