/* summary.json and summary.csv. The JSON file's head is complete only at the end, so its rows wait in a
 * nameless file beside it. */
#include "summary.h"

#include <errno.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "disk.h"

/* Of the whole folder. It takes the place of the report's own version. */
enum { SUMMARY_VERSION = 1 };

struct omt_summary {
    const char *json_path, *csv_path;
    FILE *rows, *csv;
    json_t *head, *warnings;
    json_t *columns; /* an array of keys */
    int64_t count;
};

/* The fewest digits that keep every number in a value exact, so that 0.1 stays 0.1. */
static size_t exact_precision(const json_t *value)
{
    for (int digits = 15; digits < 17; digits++) {
        char *text = json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(digits));
        json_t *again = text ? json_loads(text, JSON_DECODE_ANY, NULL) : NULL;
        bool exact = json_equal(value, again);
        json_decref(again);
        free(text);
        if (exact)
            return JSON_REAL_PRECISION(digits);
    }
    return JSON_REAL_PRECISION(17);
}

static bool write_json(FILE *file, const json_t *value)
{
    return !json_dumpf(value, file, JSON_ENCODE_ANY | exact_precision(value));
}

/* Spreadsheets run even quoted text if it starts like a formula, but not after an apostrophe. */
static void write_csv_text(FILE *file, const char *text)
{
    char first = text[strspn(text, " ")];
    fputs(first && strchr("=+-@\t\r\n", first) ? "\"'" : "\"", file);
    for (const char *c = text; *c; c++) {
        if (*c == '"')
            fputc('"', file);
        fputc(*c, file);
    }
    fputc('"', file);
}

static void write_csv_header(FILE *file, const json_t *columns)
{
    size_t i;
    const json_t *column;
    json_array_foreach (columns, i, column) {
        const char *key = json_string_value(column);
        fputs(i ? "," : "", file);
        if (key[strspn(key, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_")])
            write_csv_text(file, key);
        else
            fputs(key, file);
    }
    fputc('\n', file);
}

static bool write_csv_row(FILE *file, const json_t *columns, const json_t *row)
{
    size_t i;
    const json_t *column;
    json_array_foreach (columns, i, column) {
        const json_t *value = json_object_get(row, json_string_value(column));
        fputs(i ? "," : "", file);
        if (json_is_string(value))
            write_csv_text(file, json_string_value(value));
        else if ((json_is_number(value) || json_is_boolean(value)) && !write_json(file, value))
            return false;
    }
    fputc('\n', file);
    return !ferror(file);
}

/* Unlike json_object_update_missing, notices when memory is out. `more` may be NULL. */
static bool add_missing(json_t *object, const json_t *more)
{
    const char *key;
    json_t *value;
    json_object_foreach ((json_t *)more, key, value)
        if (!json_object_get(object, key) && json_object_set(object, key, value))
            return false;
    return true;
}

static json_t *make_row(const omt_result *result)
{
    json_t *row = json_pack("{s:I, s:I, s:o}", "sequence", (json_int_t)result->sequence, "set",
                            (json_int_t)result->set, "time_s", omt_json_number(result->time_s));
    if (row && add_missing(row, json_object_get(result->report, "summary")))
        return row;
    json_decref(row);
    return NULL;
}

static json_t *make_columns(const omt_result *first)
{
    json_t *row = make_row(first), *columns = row ? json_array() : NULL, *value;
    const char *key;
    json_object_foreach (row, key, value)
        if (!json_is_object(value) && !json_is_array(value) &&
            json_array_append_new(columns, json_string(key))) {
            json_decref(columns);
            columns = NULL;
        }
    json_decref(row);
    return columns;
}

static json_t *make_head(const omt_result *first)
{
    json_t *head = json_pack("{s:i, s:s}", "version", SUMMARY_VERSION, "program", "omt " OMT_VERSION);
    json_t *shared = omt_result_describe(first), *description = json_deep_copy(shared);
    static const char *const NOT_SHARED[] = {"sequence", "set", "time_s", "warnings"};
    for (size_t i = 0; i < sizeof NOT_SHARED / sizeof *NOT_SHARED; i++)
        json_object_del(description, NOT_SHARED[i]);
    if (!description || !add_missing(head, description)) {
        json_decref(head);
        head = NULL;
    }
    json_decref(description);
    json_decref(shared);
    return head;
}

static int open_files(omt_summary *summary, omt_error *error)
{
    char *path;
    if (asprintf(&path, "%s.rows", summary->json_path) < 0)
        return OMT_FAIL_MEMORY(error);
    summary->rows = fopen(path, "w+xe");
    int err = !summary->rows || unlink(path) ? omt_disk_fail(error, summary->json_path, errno) : 0;
    free(path);
    if (err)
        return err;
    summary->csv = fopen(summary->csv_path, "we");
    if (!summary->csv)
        return omt_disk_fail(error, summary->csv_path, errno);
    write_csv_header(summary->csv, summary->columns);
    return 0;
}

int omt_summary_open(omt_summary **out, const char *json_path, const char *csv_path, const omt_result *first,
                     omt_error *error)
{
    *out = NULL;
    omt_summary *summary = calloc(1, sizeof *summary);
    if (!summary)
        return OMT_FAIL_MEMORY(error);
    summary->json_path = json_path;
    summary->csv_path = csv_path;
    summary->head = make_head(first);
    summary->warnings = json_array();
    summary->columns = make_columns(first);
    bool made = summary->head && summary->warnings && summary->columns;
    int err = made ? open_files(summary, error) : OMT_FAIL_MEMORY(error);
    if (err)
        omt_summary_destroy(&summary);
    *out = summary;
    return err;
}

/* The head speaks for every result, so it must say when it does not. */
static void warn_if_changed(omt_summary *summary, const omt_result *result, const char *key, const char *code)
{
    const json_t *first = json_object_get(summary->head, key), *now = json_object_get(result->report, key);
    if ((first || now) && !json_equal(first, now))
        omt_warn(summary->warnings, code,
                 "The %s changed at set %" PRId64
                 ", but summary.json describes the first result's. Start a new output after such a change.",
                 key, result->set);
}

int omt_summary_add(omt_summary *summary, const omt_result *result, omt_error *error)
{
    json_t *row = make_row(result);
    if (!row)
        return OMT_FAIL_MEMORY(error);
    omt_warnings_merge(summary->warnings, json_object_get(result->report, "warnings"));
    warn_if_changed(summary, result, "settings", "settings_changed");
    warn_if_changed(summary, result, "reference", "reference_changed");

    int err = 0;
    fputs(summary->count++ ? ",\n    " : "    ", summary->rows);
    if (!write_json(summary->rows, row) || ferror(summary->rows))
        err = omt_disk_fail(error, summary->json_path, errno);
    else if (!write_csv_row(summary->csv, summary->columns, row))
        err = omt_disk_fail(error, summary->csv_path, errno);
    json_decref(row);
    return err;
}

static bool write_member(FILE *file, const char *key, json_t *value)
{
    json_t *member = json_pack("{s:O}", key, value);
    char *text = json_dumps(member, JSON_INDENT(2) | JSON_EMBED | exact_precision(value));
    bool written = text && fprintf(file, "%.*s,", (int)strlen(text) - 1, text) > 0; /* less its last "\n" */
    free(text);
    json_decref(member);
    return written;
}

static bool copy_rows(FILE *file, FILE *rows)
{
    if (fflush(rows) || fseek(rows, 0, SEEK_SET))
        return false;
    char block[16384];
    while (!feof(rows)) {
        size_t length = fread(block, 1, sizeof block, rows);
        if (ferror(rows) || fwrite(block, 1, length, file) != length)
            return false;
    }
    return true;
}

static bool write_document(FILE *file, const omt_summary *summary)
{
    const char *key;
    json_t *value;
    fputc('{', file);
    json_object_foreach (summary->head, key, value)
        if (strcmp(key, "results") != 0 && !write_member(file, key, value))
            return false;
    fputs("\n  \"results\": [\n", file);
    return copy_rows(file, summary->rows) && fputs("\n  ]\n}\n", file) >= 0;
}

int omt_summary_finish(omt_summary *summary, const json_t *extra, omt_error *error)
{
    omt_warnings_merge(summary->warnings, json_object_get(extra, "warnings"));
    if (json_object_set(summary->head, "warnings", summary->warnings) || !add_missing(summary->head, extra))
        return OMT_FAIL_MEMORY(error);
    int err = omt_disk_close(&summary->csv, summary->csv_path, error);
    if (err)
        return err;
    FILE *file = fopen(summary->json_path, "we");
    if (!file)
        return omt_disk_fail(error, summary->json_path, errno);
    if (write_document(file, summary))
        return omt_disk_close(&file, summary->json_path, error);
    err = omt_disk_fail(error, summary->json_path, errno);
    fclose(file);
    return err;
}

const json_t *omt_summary_warnings(const omt_summary *summary)
{
    return summary->warnings;
}

void omt_summary_destroy(omt_summary **summary)
{
    omt_summary *self = *summary;
    if (!self)
        return;
    if (self->rows)
        fclose(self->rows);
    if (self->csv)
        fclose(self->csv);
    json_decref(self->head);
    json_decref(self->warnings);
    json_decref(self->columns);
    free(self);
    *summary = NULL;
}
