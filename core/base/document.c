#include "document.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "limits.h"

static void blank_special_numbers(char *text)
{
    static const char *const WORDS[] = {"NaN", "Infinity", "-Infinity"};
    bool quoted = false;
    for (char *c = text; *c; c++) {
        for (size_t i = 0; !quoted && i < sizeof WORDS / sizeof *WORDS; i++)
            if (!strncmp(c, WORDS[i], strlen(WORDS[i]))) {
                memset(c, ' ', strlen(WORDS[i]));
                c[0] = c[1] = '"';
            }
        if (*c == '"')
            quoted = !quoted;
        else if (*c == '\\' && c[1])
            c++;
    }
}

int omt_document_parse(json_t **object, const void *bytes, size_t length, omt_error *error)
{
    *object = NULL;
    if (length > OMT_MAX_HEADER_BYTES)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "its JSON has %zu bytes, past the limit of %d; is the header the first part?", length,
                        OMT_MAX_HEADER_BYTES);
    while (length && !((const char *)bytes)[length - 1]) /* the end of a C string */
        length--;
    json_error_t problem;
    const size_t flags = JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL;
    *object = json_loadb(length ? bytes : "", length, flags, &problem);
    char *copy = !*object && length && !memchr(bytes, 0, length) ? strndup(bytes, length) : NULL;
    if (copy) {
        blank_special_numbers(copy);
        *object = json_loads(copy, flags, &problem);
        free(copy);
    }
    if (!*object)
        return OMT_FAIL(error, OMT_EINVAL, "it is not valid JSON (%s)", problem.text);
    if (json_is_object(*object))
        return 0;
    json_decref(*object);
    *object = NULL;
    return OMT_FAIL(error, OMT_EINVAL, "its JSON is not an object; send {\"key\": value, ...}");
}

static const json_t *stated(const json_t *object, const char *key)
{
    const json_t *value = json_object_get(object, key);
    return json_is_null(value) ? NULL : value;
}

static bool is_within(const json_t *value, double low, double high, bool whole)
{
    double number = json_number_value(value);
    return json_is_number(value) && number >= low && number <= high && (!whole || number == floor(number));
}

int omt_document_integer(const json_t *object, const char *key, int64_t low, int64_t high, int64_t *value,
                         omt_error *error)
{
    const json_t *found = stated(object, key);
    if (found && !is_within(found, (double)low, (double)high, true))
        return OMT_FAIL(error, OMT_EINVAL, "\"%s\" must be a whole number from %lld to %lld", key,
                        (long long)low, (long long)high);
    if (found)
        *value = (int64_t)json_number_value(found);
    return 0;
}

int omt_document_number(const json_t *object, const char *key, double low, double high, double *value,
                        omt_error *error)
{
    const json_t *found = stated(object, key);
    if (found && !is_within(found, low, high, false))
        return OMT_FAIL(error, OMT_EINVAL, "\"%s\" must be a number from %g to %g", key, low, high);
    if (found)
        *value = json_number_value(found);
    return 0;
}

int omt_document_text(const json_t *object, const char *key, const char **value, omt_error *error)
{
    const json_t *found = stated(object, key);
    if (found && (!json_is_string(found) || strlen(json_string_value(found)) != json_string_length(found)))
        return OMT_FAIL(error, OMT_EINVAL, "\"%s\" must be a string, with no NUL in it", key);
    if (found)
        *value = json_string_value(found);
    return 0;
}

int omt_document_shape(const json_t *object, int64_t *rows, int64_t *columns, omt_error *error)
{
    const json_t *shape = json_object_get(object, "shape"), *first = json_array_get(shape, 0),
                 *second = json_array_get(shape, 1);
    bool flat = json_array_size(shape) == 2 ||
                (json_array_size(shape) == 3 && is_within(json_array_get(shape, 2), 1, 1, true));
    if (!flat || !is_within(first, 1, 1e15, true) || !is_within(second, 1, 1e15, true))
        return OMT_FAIL(error, OMT_EINVAL, "\"shape\" must be [rows, columns], two positive whole numbers");
    *rows = (int64_t)json_number_value(first);
    *columns = (int64_t)json_number_value(second);
    return 0;
}
