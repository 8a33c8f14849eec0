#include "settings_file.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "text_file.h"

enum { MOST_BYTES = 1 << 20, LONGEST_LINE = 8192 };

typedef struct {
    omt_settings *settings;
    const char *path, *rest;
    json_t *seen; /* key: value */
    int line, failed_line, code;
    omt_error *error;
} parser;

/* Hands inih a line without its indentation, which it would take for a continuation. */
static char *next_line(char *line, int room, void *stream)
{
    parser *p = stream;
    if (!*p->rest || p->code)
        return NULL;
    p->rest += strspn(p->rest, " \t");
    size_t length = strcspn(p->rest, "\n");
    p->line++;
    if (snprintf(line, room, "%.*s", (int)length, p->rest) >= room - 2) {
        p->code = OMT_FAIL(p->error, OMT_ELIMIT, "the line is longer than %d bytes", room - 3);
        p->failed_line = p->line;
        return NULL;
    }
    p->rest += length + (p->rest[length] != 0);
    return line;
}

/* Takes off a comment that starts with '#', and quotes around the value. */
static char *bare_value(char *value)
{
    char *closing = *value == '"' || *value == '\'' ? strchr(value + 1, *value) : NULL;
    if (closing && strchr("#", closing[1 + strspn(closing + 1, " \t")])) {
        *closing = 0;
        return value + 1;
    }
    char *end = value;
    while (*end && !(*end == '#' && (end == value || isspace((unsigned char)end[-1]))))
        end++;
    while (end > value && isspace((unsigned char)end[-1]))
        end--;
    *end = 0;
    return value;
}

static bool names_a_path(const char *key)
{
    size_t length = strlen(key);
    return length >= 4 && (!strcmp(key + length - 4, "file") || !strcmp(key + length - 4, "_dir"));
}

static int apply(parser *p, const char *key, const char *value)
{
    const char *earlier = json_string_value(json_object_get(p->seen, key)), *slash = strrchr(p->path, '/');
    if (earlier && strcmp(earlier, value) != 0)
        return OMT_FAIL(p->error, OMT_EINVAL, "%s was already set to '%.60s'; keep one of the two", key,
                        earlier);
    json_object_set_new_nocheck(p->seen, key, json_string_nocheck(value));
    char whole[2 * LONGEST_LINE];
    int folder = names_a_path(key) && slash && *value && *value != '/' ? (int)(slash + 1 - p->path) : 0;
    snprintf(whole, sizeof whole, "%.*s%s", folder, p->path, value);
    return omt_settings_set(p->settings, key, whole, p->error);
}

static int take_pair(void *user, const char *section, const char *name, const char *value)
{
    parser *p = user;
    char key[160], copy[LONGEST_LINE];
    section += strspn(section, " \t");
    int length = (int)strcspn(section, " \t");
    snprintf(key, sizeof key, "%.*s%s%s", length, section, length ? "." : "", name);
    for (char *c = key; *c; c++)
        *c = (char)tolower((unsigned char)*c);
    snprintf(copy, sizeof copy, "%s", value);
    p->code = apply(p, key, bare_value(copy));
    p->failed_line = p->code ? p->line : 0;
    return !p->code;
}

int omt_settings_read(omt_settings *settings, const char *path, omt_error *error)
{
    char *text;
    int err = omt_text_file_read(path, MOST_BYTES, &text, error);
    if (err)
        return err;
    parser p = {.settings = settings, .path = path, .rest = text, .seen = json_object(), .error = error};
    ini_max_line = LONGEST_LINE;
    int line = ini_parse_stream(next_line, &p, take_pair, &p);
    if (line && line != p.failed_line) {
        p.code =
            OMT_FAIL(error, OMT_EINVAL, "expected [section] or key = value; start a comment with ; or #");
        p.failed_line = line;
    }
    if (p.code)
        omt_error_prefix(error, "%s, line %d", path, p.failed_line);
    json_decref(p.seen);
    free(text);
    return p.code;
}

/* Numbers get the fewest digits that read back exactly. */
static void write_value(FILE *file, const json_t *value)
{
    char digits[32];
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, json_number_value(value));
        if (strtod(digits, NULL) == json_number_value(value))
            break;
    }
    fputs(json_is_string(value) ? json_string_value(value) : digits, file);
}

static void write_section(FILE *file, const char *name, json_t *section)
{
    const char *key;
    json_t *value;
    fprintf(file, "[%s]\n", name);
    json_object_foreach (section, key, value) {
        char *absolute = names_a_path(key) ? realpath(json_string_value(value), NULL) : NULL;
        fprintf(file, "%s = %s", key, absolute ? absolute : "");
        if (!absolute && !json_is_array(value))
            write_value(file, value);
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs(i ? ", " : "", file);
            write_value(file, json_array_get(value, i));
        }
        fputc('\n', file);
        free(absolute);
    }
}

int omt_settings_write(const omt_settings *settings, const char *const *sections, const char *path,
                       omt_error *error)
{
    FILE *file = fopen(path, "w");
    if (!file)
        return OMT_FAIL(error, OMT_EIO, "cannot write %s: %s", path, strerror(errno));
    json_t *all = omt_settings_describe(settings, sections);
    for (const char *const *name = sections; *name; name++) {
        fputs(name == sections ? "" : "\n", file);
        write_section(file, *name, json_object_get(all, *name));
    }
    json_decref(all);
    bool failed = ferror(file);
    if (fclose(file) || failed)
        return OMT_FAIL(error, OMT_EIO, "cannot write %s: %s", path, strerror(errno));
    return 0;
}

bool omt_settings_note(omt_settings_sources *sources, bool file, const char *text)
{
    int *count = file ? &sources->file_count : &sources->assignment_count;
    if (*count * sizeof text == (file ? sizeof sources->files : sizeof sources->assignments))
        return false;
    (file ? sources->files : sources->assignments)[(*count)++] = text;
    return true;
}

int omt_settings_load(omt_settings *settings, const omt_settings_sources *sources, omt_error *error)
{
    omt_settings_init(settings);
    int err = 0;
    for (int i = 0; !err && i < sources->file_count; i++)
        err = omt_settings_read(settings, sources->files[i], error);
    for (int i = 0; !err && i < sources->assignment_count; i++)
        err = omt_settings_assign(settings, sources->assignments[i], error);
    return err ? err : omt_settings_check(settings, error);
}
