#include "request.h"

#include <string.h>

#include "document.h"

static const char *const NAMES[OMT_COMMANDS] = {"status",        "reference_list",   "reference_capture",
                                                "reference_use", "reference_remove", "dark_remove"};

static int parse_object(omt_request *request, const json_t *object, omt_error *error)
{
    const char *command = "", *name = NULL;
    int64_t sets = 1;
    if (omt_document_text(object, "command", &command, error) ||
        omt_document_text(object, "name", &name, error) ||
        omt_document_integer(object, "sets", 0, 100000, &sets, error) ||
        (name && omt_reference_name_check(name, error)))
        return OMT_EINVAL;
    while (request->command < OMT_COMMANDS && strcmp(command, NAMES[request->command]) != 0)
        request->command++;
    if (request->command == OMT_COMMANDS)
        return OMT_FAIL(error, OMT_EINVAL, "\"command\" is '%.40s'; use %s, %s, %s, %s, %s or %s", command,
                        NAMES[0], NAMES[1], NAMES[2], NAMES[3], NAMES[4], NAMES[5]);
    if (!name &&
        (request->command == OMT_COMMAND_REFERENCE_USE || request->command == OMT_COMMAND_REFERENCE_REMOVE))
        return OMT_FAIL(error, OMT_EINVAL, "%s needs the reference's \"name\"", command);
    snprintf(request->name, sizeof request->name, "%s", name ? name : "");
    request->sets = (int)sets;
    return 0;
}

int omt_request_parse(omt_request *request, const void *bytes, size_t length, omt_error *error)
{
    *request = (omt_request){0};
    json_t *object;
    int err = omt_document_parse(&object, bytes, length, error);
    if (!err)
        err = parse_object(request, object, error);
    json_decref(object);
    return err;
}

char *omt_request_encode(const omt_request *request)
{
    json_t *object = json_pack("{s:s}", "command", NAMES[request->command]);
    if (request->name[0])
        json_object_set_new(object, "name", omt_json_text(request->name));
    if (request->command == OMT_COMMAND_REFERENCE_CAPTURE)
        json_object_set_new(object, "sets", json_integer(request->sets));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return text;
}
