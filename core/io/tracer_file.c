#include "tracer_file.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>
#include <strings.h>

#include "disk.h"
#include "version.h"

enum { DECAY_VERSION = 1, RESPONSE_VERSION = 1, NONE = -1, SEVERAL = -2 };
#define WORD_BREAKS " _-()[]/,:"

static bool is_among(const char *word, const char *list)
{
    for (size_t length; (length = strcspn(list, " ")); list += length + (list[length] != 0))
        if (strlen(word) == length && !strncasecmp(word, list, length))
            return true;
    return false;
}

double omt_time_unit_s(const char *name)
{
    /* Micro is spelt with the sign, the Greek letter, its capital, and the sign in Windows' code page. */
    static const char *const NAMES[] = {
        "s sec secs second seconds", "ms msec millisecond milliseconds",
        "us usec microsecond microseconds \xc2\xb5s \xce\xbcs \xce\x9cs \xb5s \xc2\xb5sec \xce\xbcsec",
        "ns nsec nanosecond nanoseconds", "ps psec picosecond picoseconds"};
    for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++)
        if (is_among(name, NAMES[i]))
            return pow(1000, -(double)i);
    return NAN;
}

typedef struct {
    bool says_time, says_signal;
    bool scaled; /* as in "10 us" or "per s", where the unit named is not the column's */
    double unit_s;
} meaning;

static meaning interpret(const char *heading)
{
    char words[sizeof((omt_csv *)0)->headings[0]], *rest = NULL;
    snprintf(words, sizeof words, "%s", heading);
    meaning m = {.scaled = strpbrk(heading, "0123456789") != NULL, .unit_s = NAN};
    for (char *word = strtok_r(words, WORD_BREAKS, &rest); word; word = strtok_r(NULL, WORD_BREAKS, &rest)) {
        double unit_s = omt_time_unit_s(word);
        m.says_time |= is_among(word, "time t delay");
        m.says_signal |= is_among(word, "signal counts count intensity photons");
        m.scaled |= is_among(word, "per") || (!isnan(unit_s) && !isnan(m.unit_s) && unit_s != m.unit_s);
        m.unit_s = isnan(unit_s) ? m.unit_s : unit_s;
    }
    m.unit_s = m.scaled || m.says_signal ? NAN : m.unit_s;
    return m;
}

static bool is_time(const char *heading)
{
    meaning m = interpret(heading);
    return m.says_time || !isnan(m.unit_s);
}

static bool is_signal(const char *heading)
{
    return interpret(heading).says_signal;
}

static bool is_named(const char *heading)
{
    return *heading;
}

/* Whether a heading's letters and digits, with a superscript two as 2, are one of the list's words. */
static bool spells(const char *heading, const char *list)
{
    char letters[sizeof((omt_csv *)0)->headings[0]] = "";
    for (size_t length = 0; *heading; heading++)
        if (*heading == '\xb2' || isalnum((unsigned char)*heading))
            letters[length++] = *heading == '\xb2' ? '2' : *heading;
    return is_among(letters, list);
}

static bool is_rate(const char *heading)
{
    return spells(heading, "dq2pers dq21s dq2s1 dq2s dq2in1s ratepers rate1s rates1 rates");
}

static bool is_response(const char *heading)
{
    return spells(heading, "r response");
}

/* The one column, other than `taken`, whose heading passes the test; else NONE or SEVERAL. */
static int find_column(const omt_csv *csv, bool (*test)(const char *heading), int taken)
{
    int found = NONE;
    for (int i = 0; i < csv->columns; i++)
        if (i != taken && test(csv->headings[i]))
            found = found == NONE ? i : SEVERAL;
    return found;
}

static int choose_decay_columns(const omt_csv *csv, int *x, int *y, omt_error *error)
{
    *x = find_column(csv, is_time, NONE);
    if (*x == NONE && csv->columns == 2)
        *x = is_signal(csv->headings[0]);
    if (*x < 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s: it is unclear which column is the time; head just one of them time_s, time_ms, "
                        "time_us or time_ns",
                        csv->path);
    *y = csv->columns == 2 ? 1 - *x : find_column(csv, is_named, *x);
    if (*y < 0)
        *y = find_column(csv, is_signal, *x);
    if (*y < 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s: it is unclear which column is the decay; head just one of them 'signal'",
                        csv->path);
    return 0;
}

static int choose_unit(const omt_csv *csv, int column, double *unit_s, omt_error *error)
{
    double stated_s = interpret(csv->headings[column]).unit_s;
    if (!isnan(stated_s) && !isnan(*unit_s) && stated_s != *unit_s)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s: its heading '%s' names another unit than the one given; correct one of the two",
                        csv->path, csv->headings[column]);
    *unit_s = isnan(stated_s) ? *unit_s : stated_s;
    if (isnan(*unit_s))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "%s: the unit of its times is unknown; head their column time_s, time_ms, time_us or time_ns",
            csv->path);
    return 0;
}

/* A newer format need not be a table at all, so its version outranks any complaint about that. */
static int open_table(omt_csv *csv, const char *path, const char *format, int version, omt_error *error)
{
    int err = omt_csv_open(csv, path, error);
    if (!csv->text || !omt_version_check_line(csv->text, format, version, error))
        return err;
    omt_error_prefix(error, "%s", path);
    return OMT_EINVAL;
}

int omt_decay_file_read(omt_columns *columns, const char *path, double *unit_s, omt_error *error)
{
    *columns = (omt_columns){0};
    omt_csv csv;
    int x = 0, y = 1, err = open_table(&csv, path, "decay", DECAY_VERSION, error);
    if (!err)
        err = choose_decay_columns(&csv, &x, &y, error);
    if (!err)
        err = omt_csv_read(&csv, x, y, columns, error);
    if (!err)
        err = choose_unit(&csv, x, unit_s, error);
    for (int i = 0; !err && i < columns->rows; i++)
        columns->x[i] *= *unit_s;
    omt_csv_close(&csv);
    return err;
}

int omt_response_file_read(omt_columns *columns, const char *path, omt_error *error)
{
    *columns = (omt_columns){0};
    omt_csv csv;
    int err = open_table(&csv, path, "response", RESPONSE_VERSION, error);
    int x = find_column(&csv, is_rate, NONE), y = find_column(&csv, is_response, NONE);
    if (!err && (x < 0 || y < 0))
        err = OMT_FAIL(error, OMT_EINVAL,
                       "%s: a calibrated curve needs one column headed Dq2_per_s and one headed R; if this "
                       "is a decay, set tracer.kernel = table",
                       path);
    if (!err)
        err = omt_csv_read(&csv, x, y, columns, error);
    omt_csv_close(&csv);
    return err;
}

static int write_table(const char *path, const char *format, int version, const char *headings,
                       const omt_columns *columns, const double *third, omt_error *error)
{
    FILE *file = fopen(path, "we");
    if (!file)
        return omt_disk_fail(error, path, errno);
    fprintf(file, "# " OMT_VERSION_LINE "\n%s\n", format, version, headings);
    for (int i = 0; i < columns->rows; i++) {
        fprintf(file, "%.8g,%.8g", columns->x[i], columns->y[i]);
        if (third)
            fprintf(file, ",%.2g", third[i]);
        fputc('\n', file);
    }
    return omt_disk_close(&file, path, error);
}

int omt_decay_file_write(const char *path, const omt_columns *columns, omt_error *error)
{
    return write_table(path, "decay", DECAY_VERSION, "time_s,signal", columns, NULL, error);
}

int omt_response_file_write(const char *path, const omt_columns *columns, const double *sigma,
                            omt_error *error)
{
    return write_table(path, "response", RESPONSE_VERSION, "Dq2_per_s,R,R_sigma", columns, sigma, error);
}
