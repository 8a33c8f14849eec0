#include "json.h"

#include <math.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "error.h"

json_t *omt_json_number(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

void omt_json_set_number(json_t *object, const char *key, double value)
{
    json_object_set_new(object, key, omt_json_number(value));
}

double omt_json_get_number(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

json_t *omt_json_text(const char *text)
{
    json_t *string = json_string(text);
    char *plain = string ? NULL : strdup(text);
    if (!plain)
        return string;
    for (char *c = plain; *c; c++)
        if ((unsigned char)*c > 127)
            *c = '?';
    string = json_string(plain);
    free(plain);
    return string;
}

static void add_if_new(json_t *warnings, json_t *warning)
{
    size_t i;
    const json_t *known;
    json_array_foreach (warnings, i, known)
        if (json_equal(json_object_get(known, "code"), json_object_get(warning, "code")))
            return;
    json_array_append(warnings, warning);
}

void omt_warn(json_t *warnings, const char *code, const char *format, ...)
{
    omt_error message;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message.text, sizeof message.text, format, arguments);
    va_end(arguments);
    json_t *warning = json_pack("{s:s, s:o}", "code", code, "message", omt_json_text(message.text));
    add_if_new(warnings, warning);
    json_decref(warning);
}

void omt_warnings_merge(json_t *warnings, const json_t *more)
{
    size_t i;
    json_t *warning;
    json_array_foreach (more, i, warning)
        add_if_new(warnings, warning);
}

const char *omt_json_get_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}
