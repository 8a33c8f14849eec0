#include "request.h"

#include <string.h>

#include "base/document.h"
#include "base/name.h"

enum { MOST_CAPTURED_SETS = 100000 };

static const char *const NAMES[OMT_COMMANDS] = {
    [OMT_COMMAND_STATUS] = "status",
    [OMT_COMMAND_REFERENCE_LIST] = "reference_list",
    [OMT_COMMAND_REFERENCE_CAPTURE] = "reference_capture",
    [OMT_COMMAND_REFERENCE_USE] = "reference_use",
    [OMT_COMMAND_REFERENCE_REMOVE] = "reference_remove",
    [OMT_COMMAND_DARK_REMOVE] = "dark_remove",
    [OMT_COMMAND_SET] = "set",
    [OMT_COMMAND_SCENE] = "scene",
    [OMT_COMMAND_RECORD_START] = "record_start",
    [OMT_COMMAND_RECORD_STOP] = "record_stop",
};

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

/* It is on unless it is given as false. */
static int parse_switch(const json_t *object, const char *key, bool *on, omt_error *error)
{
    const json_t *value = json_object_get(object, key);
    *on = !json_is_false(value);
    if (value && !json_is_null(value) && !json_is_boolean(value))
        return OMT_FAIL(error, OMT_EINVAL, "\"%s\" must be true or false", key);
    return 0;
}

static int parse_name(omt_request *request, const json_t *object, omt_error *error)
{
    omt_command command = request->command;
    const char *name = NULL;
    if (omt_document_text(object, "name", &name, error) || (name && omt_name_check(name, error)))
        return OMT_EINVAL;
    if (name)
        snprintf(request->name, sizeof request->name, "%s", name);
    else if (command == OMT_COMMAND_REFERENCE_USE || command == OMT_COMMAND_REFERENCE_REMOVE ||
             command == OMT_COMMAND_SCENE)
        return OMT_FAIL(error, OMT_EINVAL, "%s needs a \"name\"", NAMES[command]);
    return 0;
}

static int parse_sets(omt_request *request, const json_t *object, omt_error *error)
{
    bool capture = request->command == OMT_COMMAND_REFERENCE_CAPTURE;
    int64_t sets = capture ? 1 : 0;
    int err = omt_document_integer(object, "sets", 0, capture ? MOST_CAPTURED_SETS : INT32_MAX, &sets, error);
    request->sets = (int)sets;
    return err;
}

static int parse_object(omt_request *request, const json_t *object, omt_error *error)
{
    if (parse_command(request, object, error) || parse_name(request, object, error) ||
        parse_sets(request, object, error))
        return OMT_EINVAL;
    if (request->command == OMT_COMMAND_RECORD_START &&
        (parse_switch(object, "frames", &request->frames, error) ||
         parse_switch(object, "maps", &request->maps, error)))
        return OMT_EINVAL;
    if (request->command != OMT_COMMAND_SET)
        return 0;
    request->settings = json_incref(json_object_get(object, "settings"));
    if (!json_is_object(request->settings))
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
