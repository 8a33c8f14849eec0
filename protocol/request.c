#include "request.h"

#include <string.h>

#include "base/document.h"

static const char *const NAMES[OMT_COMMANDS] = {
    "status", "reference_list", "reference_capture", "reference_use", "reference_remove", "dark_remove",
    "set",    "scene",          "record_start",      "record_stop"};

static int parse_command(omt_request *request, const json_t *object, omt_error *error)
{
    const char *command = "";
    if (omt_document_text(object, "command", &command, error))
        return OMT_EINVAL;
    char known[256];
    for (size_t used = 0; request->command < OMT_COMMANDS; request->command++) {
        if (!strcmp(command, NAMES[request->command]))
            return 0;
        used +=
            snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "", NAMES[request->command]);
    }
    return OMT_FAIL(error, OMT_EINVAL, "\"command\" is '%.40s'; use one of %s", command, known);
}

static int parse_switch(const json_t *object, const char *key, bool *on, omt_error *error)
{
    const json_t *value = json_object_get(object, key);
    *on = !json_is_false(value);
    if (value && !json_is_null(value) && !json_is_boolean(value))
        return OMT_FAIL(error, OMT_EINVAL, "\"%s\" must be true or false", key);
    return 0;
}

static int parse_object(omt_request *request, const json_t *object, omt_error *error)
{
    if (parse_command(request, object, error))
        return OMT_EINVAL;
    omt_command command = request->command;
    const char *name = NULL;
    int64_t sets = command == OMT_COMMAND_REFERENCE_CAPTURE;
    if (omt_document_text(object, "name", &name, error) || (name && omt_name_check(name, error)) ||
        omt_document_integer(object, "sets", 0, sets ? 100000 : INT32_MAX, &sets, error))
        return OMT_EINVAL;
    snprintf(request->name, sizeof request->name, "%s", name ? name : "");
    request->sets = (int)sets;
    if (!name && (command == OMT_COMMAND_REFERENCE_USE || command == OMT_COMMAND_REFERENCE_REMOVE ||
                  command == OMT_COMMAND_SCENE))
        return OMT_FAIL(error, OMT_EINVAL, "%s needs a \"name\"", NAMES[command]);
    if (command == OMT_COMMAND_RECORD_START)
        return parse_switch(object, "frames", &request->frames, error)
                   ? OMT_EINVAL
                   : parse_switch(object, "maps", &request->maps, error);
    if (command == OMT_COMMAND_SET)
        request->settings = json_incref(json_object_get(object, "settings"));
    if (command == OMT_COMMAND_SET && !json_is_object(request->settings))
        return OMT_FAIL(error, OMT_EINVAL, "set needs \"settings\", such as {\"analysis.window_px\": 12}");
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

void omt_request_clear(omt_request *request)
{
    json_decref(request->settings);
    request->settings = NULL;
}

char *omt_request_encode(const omt_request *request)
{
    omt_command command = request->command;
    json_t *object = json_pack("{s:s, s:O*}", "command", NAMES[command], "settings", request->settings);
    if (request->name[0])
        json_object_set_new(object, "name", omt_json_text(request->name));
    if (command == OMT_COMMAND_REFERENCE_CAPTURE || command == OMT_COMMAND_RECORD_START)
        json_object_set_new(object, "sets", json_integer(request->sets));
    if (command == OMT_COMMAND_RECORD_START)
        json_object_update_new(object,
                               json_pack("{s:b, s:b}", "frames", request->frames, "maps", request->maps));
    char *text = json_dumps(object, JSON_COMPACT);
    json_decref(object);
    return text;
}
