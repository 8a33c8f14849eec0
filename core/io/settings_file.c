#include "settings_file.h"

#include <ctype.h>
#include <errno.h>
#include <ini.h>
#include <stdlib.h>
#include <string.h>

#include "base/settings_keys.h"
#include "disk.h"
#include "text_file.h"
#include "version.h"

enum { MOST_BYTES = 1 << 20, LONGEST_LINE = 8192, VERSION = 1 };
static const char FORMAT_NAME[] = "settings";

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

/* NULL unless the name is that of a list. */
static const omt_key *list_key(const char *name)
{
    const omt_key *key = OMT_KEYS;
    while (key->name && strcmp(key->name, name) != 0)
        key++;
    return key->name && key->kind == OMT_KEY_LIST ? key : NULL;
}

/* In a list of positive values, "0,002" can only be one number. */
static void mend_decimal_comma(const char *name, char *value)
{
    const omt_key *key = list_key(name);
    if (key && key->low > 0 && !strncmp(value, "0,", 2) && isdigit((unsigned char)value[2]) &&
        !strpbrk(value + 2, ",;."))
        value[1] = '.';
}

/* Whether what follows a semicolon could be the next of the key's values, rather than a comment. */
static bool continues(const char *key, const char *rest)
{
    int used = 0;
    if (!strcmp(key, "analysis.regions"))
        return sscanf(rest, " %*[A-Za-z0-9_-] ( %*[0-9.+-] ,%n", &used) != EOF && used;
    size_t length = strcspn(rest, ";#");
    return list_key(key) && strspn(rest, "0123456789+-.,eE \t\xe2\x88\x92") >= length &&
           strcspn(rest, "0123456789") < length;
}

static bool may_open_comment(const char *value, const char *at)
{
    return (*at == '#' || *at == ';') && (at == value || isspace((unsigned char)at[-1]));
}

/* Takes off a comment, and quotes around the value. */
static char *bare_value(const char *key, char *value)
{
    char *closing = *value == '"' || *value == '\'' ? strchr(value + 1, *value) : NULL;
    if (closing && strchr("#;", closing[1 + strspn(closing + 1, " \t")])) {
        *closing = 0;
        return value + 1;
    }
    char *end = value;
    while (*end && (!may_open_comment(value, end) || (*end == ';' && end > value && continues(key, end + 1))))
        end++;
    while (end > value && isspace((unsigned char)end[-1]))
        end--;
    *end = 0;
    return value;
}

/* In "1.2 ; 1.5" the second number may be an old value, kept as a comment. */
static int check_semicolon(const char *key, const char *value, omt_error *error)
{
    const char *semicolon = strchr(value, ';');
    if (list_key(key) && semicolon && may_open_comment(value, semicolon) && !strchr(semicolon + 1, ';'))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "%s: '%.60s' is ambiguous; for a list put no space before the semicolon, and for a comment use #",
            key, value);
    return 0;
}

bool omt_settings_names_path(const char *key)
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
    int folder =
        omt_settings_names_path(key) && slash && *value && *value != '/' ? (int)(slash + 1 - p->path) : 0;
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
    char *bare = bare_value(key, copy);
    mend_decimal_comma(key, bare);
    p->code = check_semicolon(key, bare, p->error);
    if (!p->code)
        p->code = apply(p, key, bare);
    p->failed_line = p->code ? p->line : 0;
    return !p->code;
}

int omt_settings_read(omt_settings *settings, const char *path, omt_error *error)
{
    char *text;
    int err = omt_text_file_read(path, MOST_BYTES, &text, error);
    if (err)
        return err;
    if ((err = omt_version_check_line(text, FORMAT_NAME, VERSION, error))) {
        omt_error_prefix(error, "%s", path);
        free(text);
        return err;
    }
    parser p = {.settings = settings, .path = path, .rest = text, .seen = json_object(), .error = error};
    ini_max_line = LONGEST_LINE;
    ini_allow_inline_comments = false;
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
static void write_number(FILE *file, const json_t *value)
{
    char digits[32];
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, json_number_value(value));
        if (strtod(digits, NULL) == json_number_value(value))
            break;
    }
    fputs(digits, file);
}

/* The quote that the text needs to be read back, which may be none; NULL if no line can hold it. */
static const char *quote_for(const char *text)
{
    if (!omt_text_is_one_line(text))
        return NULL;
    bool padded = *text && (isspace((unsigned char)*text) || isspace((unsigned char)text[strlen(text) - 1]));
    if (!padded && !strpbrk(text, "#;") && *text != '"' && *text != '\'')
        return "";
    return !strchr(text, '"') ? "\"" : !strchr(text, '\'') ? "'" : NULL;
}

static bool write_text(FILE *file, const char *text, bool resolve_path)
{
    char *absolute = resolve_path ? realpath(text, NULL) : NULL;
    text = absolute ? absolute : text;
    const char *quote = quote_for(text);
    if (quote)
        fprintf(file, "%s%s%s", quote, text, quote);
    free(absolute);
    return quote;
}

static int write_section(FILE *file, const char *name, json_t *section, bool resolve_paths, omt_error *error)
{
    const char *key;
    json_t *value;
    fprintf(file, "\n[%s]\n", name);
    json_object_foreach (section, key, value) {
        fprintf(file, "%s = ", key);
        if (json_is_string(value) &&
            !write_text(file, json_string_value(value), resolve_paths && omt_settings_names_path(key)))
            return OMT_FAIL(error, OMT_EINVAL,
                            "%s.%s cannot be kept in a settings file; take the line breaks, invisible "
                            "characters and quotes out of it",
                            name, key);
        if (json_is_number(value))
            write_number(file, value);
        for (size_t i = 0; i < json_array_size(value); i++) {
            fputs(i ? ", " : "", file);
            write_number(file, json_array_get(value, i));
        }
        fputc('\n', file);
    }
    return 0;
}

static int write_sections(json_t *sections, bool resolve_paths, const char *path, omt_error *error)
{
    if (!sections)
        return OMT_FAIL_MEMORY(error);
    FILE *file = fopen(path, "we");
    if (!file)
        return omt_disk_fail(error, path, errno);
    fprintf(file, "# " OMT_VERSION_LINE "\n", FORMAT_NAME, VERSION);
    const char *name;
    json_t *section;
    json_object_foreach (sections, name, section)
        if (write_section(file, name, section, resolve_paths, error)) {
            fclose(file);
            return OMT_EINVAL;
        }
    return omt_disk_close(&file, path, error);
}

int omt_settings_write(const omt_settings *settings, const char *const *sections, const char *path,
                       omt_error *error)
{
    json_t *all = omt_settings_describe(settings, sections);
    int err = write_sections(all, true, path, error);
    json_decref(all);
    return err;
}

int omt_settings_write_fragment(json_t *sections, const char *path, omt_error *error)
{
    return write_sections(sections, false, path, error);
}

bool omt_settings_note(omt_settings_sources *sources, bool file, const char *text)
{
    const char **list = file ? sources->files : sources->assignments;
    int *count = file ? &sources->file_count : &sources->assignment_count;
    if (*count == (file ? OMT_MAX_SETTINGS_FILES : OMT_MAX_ASSIGNMENTS))
        return false;
    list[(*count)++] = text;
    return true;
}

int omt_settings_load(omt_settings *settings, const omt_settings_sources *sources, omt_error *error)
{
    omt_settings_init(settings);
    return omt_settings_overlay(settings, sources, error);
}

int omt_settings_overlay(omt_settings *settings, const omt_settings_sources *sources, omt_error *error)
{
    int err = 0;
    for (int i = 0; !err && i < sources->file_count; i++)
        err = omt_settings_read(settings, sources->files[i], error);
    for (int i = 0; !err && i < sources->assignment_count; i++)
        err = omt_settings_assign(settings, sources->assignments[i], error);
    return err ? err : omt_settings_check(settings, error);
}
