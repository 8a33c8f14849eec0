/* Turns text into settings and settings into JSON, as the table in settings_keys.c directs. */
#include "settings.h"

#include <fnmatch.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "layout.h"
#include "limits.h"
#include "number.h"
#include "settings_keys.h"

enum { LONGEST_KEY = 64 };

static size_t edit_distance(const char *a, const char *b)
{
    size_t row[LONGEST_KEY + 1], length = strnlen(b, LONGEST_KEY);
    for (size_t j = 0; j <= length; j++)
        row[j] = j;
    for (size_t i = 0; a[i] && i < LONGEST_KEY; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 1; j <= length; j++) {
            size_t replace = diagonal + (strncasecmp(a + i, b + j - 1, 1) != 0);
            size_t insert = 1 + (row[j] < row[j - 1] ? row[j] : row[j - 1]);
            diagonal = row[j];
            row[j] = replace < insert ? replace : insert;
        }
    }
    return row[length];
}

static const char *without_section(const char *name)
{
    const char *dot = strchr(name, '.');
    return dot ? dot + 1 : name;
}

/* The part after the dot weighs most, so that a key in the wrong section finds its home. */
static const char *nearest_key(const char *name)
{
    const char *nearest = NULL, *tail = without_section(name);
    size_t least = 0;
    for (const omt_key *key = OMT_KEYS; key->name; key++) {
        bool abbreviated = *tail && !strncasecmp(without_section(key->name), tail, strlen(tail));
        size_t distance = edit_distance(name, key->name) +
                          (abbreviated ? 0 : 3 * edit_distance(tail, without_section(key->name)));
        if (!nearest || distance < least) {
            nearest = key->name;
            least = distance;
        }
    }
    return nearest;
}

static int parse_number(const omt_key *key, const char *text, size_t length, double *value, omt_error *error)
{
    int err = omt_number_parse(text, length, value, error);
    if (!err && (*value < key->low || *value > key->high))
        return OMT_FAIL(error, OMT_EINVAL, "%.10g is out of range; give a value from %.10g to %.10g", *value,
                        key->low, key->high);
    return err;
}

static int parse_count(const omt_key *key, const char *text, int *count, omt_error *error)
{
    double value = -1;
    int err = key->words && !strcasecmp(text, key->words)
                  ? 0
                  : parse_number(key, text, strlen(text), &value, error);
    if (err)
        return err;
    if (value != floor(value))
        return OMT_FAIL(error, OMT_EINVAL, "'%s' is not a whole number", text);
    *count = (int)value;
    return 0;
}

/* Commas part the values, unless semicolons do, which leaves the comma free to be a decimal one. */
static int parse_list(const omt_key *key, const char *text, omt_list *list, omt_error *error)
{
    const char *separator = strchr(text, ';') ? ";" : ",";
    omt_list parsed = {0};
    for (const char *item = text; *item; parsed.count++) {
        if (parsed.count == OMT_MAX_LIST)
            return OMT_FAIL(error, OMT_ELIMIT, "a list holds at most %d values", OMT_MAX_LIST);
        size_t length = strcspn(item, separator);
        int err = parse_number(key, item, length, &parsed.values[parsed.count], error);
        if (err && *separator == ',' && strchr(text, ','))
            omt_error_prefix(error, "in the list '%.60s' (commas part its values, so use a decimal point)",
                             text);
        if (err)
            return err;
        item += length + (item[length] != 0);
    }
    *list = parsed;
    return 0;
}

/* The index-th of a choice's words and its length, which is 0 past the last. */
static const char *choice_word(const omt_key *key, int index, size_t *length)
{
    const char *word = key->words;
    for (; index > 0; index--) {
        word += strcspn(word, ",");
        word += strspn(word, ", ");
    }
    *length = strcspn(word, ",");
    return word;
}

static int parse_choice(const omt_key *key, const char *text, int *choice, omt_error *error)
{
    for (int index = 0;; index++) {
        size_t length;
        const char *word = choice_word(key, index, &length);
        if (!length)
            return OMT_FAIL(error, OMT_EINVAL, "'%.60s' is not one of: %s", text, key->words);
        if (length == strlen(text) && !strncasecmp(word, text, length)) {
            *choice = index;
            return 0;
        }
    }
}

static int parse_value(omt_settings *settings, const omt_key *key, const char *text, omt_error *error)
{
    void *field = (char *)settings + key->offset;
    if (!*text && key->fallback)
        text = key->fallback;
    switch (key->kind) {
    case OMT_KEY_NUMBER:
        *(double *)field = NAN;
        return *text ? parse_number(key, text, strlen(text), field, error) : 0;
    case OMT_KEY_COUNT:
        *(int *)field = 0;
        return *text ? parse_count(key, text, field, error) : 0;
    case OMT_KEY_LIST:
        return parse_list(key, text, field, error);
    case OMT_KEY_CHOICE:
        return parse_choice(key, text, field, error);
    default:
        if (snprintf(field, OMT_MAX_TEXT, "%s", text) >= OMT_MAX_TEXT)
            return OMT_FAIL(error, OMT_ELIMIT, "the value is longer than %d bytes", OMT_MAX_TEXT - 1);
        return 0;
    }
}

void omt_settings_init(omt_settings *settings)
{
    memset(settings, 0, sizeof *settings);
    omt_error unused;
    for (const omt_key *key = OMT_KEYS; key->name; key++)
        parse_value(settings, key, "", &unused);
}

int omt_settings_set(omt_settings *settings, const char *key, const char *value, omt_error *error)
{
    for (const omt_key *known = OMT_KEYS; known->name; known++) {
        if (strcasecmp(known->name, key) != 0)
            continue;
        int err = parse_value(settings, known, value, error);
        if (err)
            omt_error_prefix(error, "%s", known->name);
        return err;
    }
    return OMT_FAIL(error, OMT_EINVAL, "unknown setting '%.80s'; did you mean '%s'?", key, nearest_key(key));
}

int omt_settings_assign(omt_settings *settings, const char *assignment, omt_error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!equals)
        return OMT_FAIL(error, OMT_EINVAL, "'%.80s' has no value; write section.key=value", assignment);
    char key[2 * LONGEST_KEY];
    snprintf(key, sizeof key, "%.*s", (int)strcspn(assignment, " ="), assignment);
    return omt_settings_set(settings, key, equals + 1 + strspn(equals + 1, " "), error);
}

static int apply_value(omt_settings *settings, const char *key, const json_t *value, omt_error *error)
{
    if (json_is_null(value) ||
        (json_is_string(value) && json_string_length(value) == strlen(json_string_value(value))))
        return omt_settings_set(settings, key, json_is_null(value) ? "" : json_string_value(value), error);
    size_t count = json_is_array(value) ? json_array_size(value) : 1, used = 0;
    if (count > OMT_MAX_LIST)
        return OMT_FAIL(error, OMT_ELIMIT, "%.80s: a list holds at most %d values", key, OMT_MAX_LIST);
    char text[32 * OMT_MAX_LIST] = "";
    for (size_t i = 0; i < count; i++) {
        const json_t *item = json_is_array(value) ? json_array_get(value, i) : value;
        char *digits = json_is_number(item) ? json_dumps(item, JSON_ENCODE_ANY) : NULL;
        if (!digits)
            return OMT_FAIL(error, OMT_EINVAL, "%.80s: give a text, a number, a list of numbers or null",
                            key);
        used += snprintf(text + used, sizeof text - used, "%s%s", i ? "; " : "", digits);
        free(digits);
    }
    return omt_settings_set(settings, key, text, error);
}

static int apply_section(omt_settings *settings, const char *section, json_t *changes, omt_error *error)
{
    const char *name;
    json_t *value;
    json_object_foreach (changes, name, value) {
        char key[2 * LONGEST_KEY];
        snprintf(key, sizeof key, "%s.%s", section, name);
        int err = apply_value(settings, key, value, error);
        if (err)
            return err;
    }
    return 0;
}

int omt_settings_apply(omt_settings *settings, json_t *changes, omt_error *error)
{
    const char *key;
    json_t *value;
    json_object_foreach (changes, key, value) {
        int err = json_is_object(value) ? apply_section(settings, key, value, error)
                                        : apply_value(settings, key, value, error);
        if (err)
            return err;
    }
    return 0;
}

int omt_settings_check(const omt_settings *settings, omt_error *error)
{
    const omt_pattern_settings *pattern = &settings->pattern;
    int wavevectors = omt_layout_wavevectors(pattern);
    int periods = pattern->period_um.count, angles = pattern->angles_deg.count;
    if (periods > 1 && angles > 1 && periods != angles)
        return OMT_FAIL(error, OMT_EINVAL,
                        "pattern.period_um has %d values and pattern.angles_deg %d; give one period, or one "
                        "for each angle",
                        periods, angles);
    if (pattern->directions && (angles || periods > 1) && pattern->directions != fmax(periods, angles))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "pattern.directions is %d, but the periods and angles give %.0f wavevectors; remove it",
            pattern->directions, fmax(periods, angles));
    if (pattern->phases && pattern->phases_rad.count && pattern->phases != pattern->phases_rad.count)
        return OMT_FAIL(error, OMT_EINVAL,
                        "pattern.phases is %d, but pattern.phases_rad has %d values; remove one of the two",
                        pattern->phases, pattern->phases_rad.count);
    if (wavevectors > OMT_MAX_WAVEVECTORS || omt_layout_set_size(pattern) > OMT_MAX_SET_SIZE)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "[pattern] gives %d wavevectors and %d frames a set; the limits are %d and %d",
                        wavevectors, omt_layout_set_size(pattern), OMT_MAX_WAVEVECTORS, OMT_MAX_SET_SIZE);
    if (settings->camera.saturation_adu <= settings->camera.offset_adu)
        return OMT_FAIL(error, OMT_EINVAL, "camera.saturation_adu must be above camera.offset_adu");
    return 0;
}

void omt_analysis_complete(omt_analysis_settings *analysis, double period_px)
{
    if (isnan(analysis->window_px))
        analysis->window_px = fmin(round(period_px), OMT_MAX_WINDOW_PX);
    if (!analysis->step_px)
        analysis->step_px = (int)fmax(1, round(analysis->window_px));
}

/* NULL if the setting has no value. */
static json_t *describe_value(const omt_settings *settings, const omt_key *key)
{
    const void *field = (const char *)settings + key->offset;
    switch (key->kind) {
    case OMT_KEY_NUMBER:
        return isnan(*(const double *)field) ? NULL : json_real(*(const double *)field);
    case OMT_KEY_COUNT: {
        int count = *(const int *)field;
        return count < 0 ? json_string(key->words) : count || key->fallback ? json_integer(count) : NULL;
    }
    case OMT_KEY_LIST: {
        const omt_list *list = field;
        json_t *values = list->count ? json_array() : NULL;
        for (int i = 0; i < list->count; i++)
            json_array_append_new(values, json_real(list->values[i]));
        return values;
    }
    case OMT_KEY_CHOICE: {
        size_t length;
        const char *word = choice_word(key, *(const int *)field, &length);
        return json_stringn(word, length);
    }
    default:
        return *(const char *)field ? omt_json_text(field) : NULL;
    }
}

json_t *omt_settings_describe(const omt_settings *settings, const char *const *sections)
{
    json_t *description = json_object();
    for (; *sections; sections++) {
        json_t *section = json_object();
        size_t length = strlen(*sections);
        for (const omt_key *key = OMT_KEYS; key->name; key++)
            if (!strncmp(key->name, *sections, length) && key->name[length] == '.')
                json_object_set_new(section, without_section(key->name), describe_value(settings, key));
        json_object_set_new(description, *sections, section);
    }
    return description;
}

const char *omt_settings_differ(const omt_settings *a, const omt_settings *b, const char *const *patterns)
{
    for (const omt_key *key = OMT_KEYS; key->name; key++) {
        const char *const *pattern = patterns;
        while (*pattern && fnmatch(*pattern, key->name, 0))
            pattern++;
        if (!*pattern)
            continue;
        json_t *first = describe_value(a, key), *second = describe_value(b, key);
        bool same = (!first && !second) || json_equal(first, second);
        json_decref(first);
        json_decref(second);
        if (!same)
            return key->name;
    }
    return NULL;
}
