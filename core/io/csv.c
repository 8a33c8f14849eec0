#include "csv.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/number.h"
#include "text_file.h"

enum { MOST_BYTES = 16 << 20, MOST_ROWS = 100000, MOST_TITLE_ROWS = 200 };

typedef struct {
    const char *text;
    size_t length;
} field;

/* Cuts the next field off *line, without its quotes. Runs of spaces count as one separator. */
static field next_field(const char **line, char separator)
{
    const char *start = *line + strspn(*line, " ");
    const char *closing = *start == '"' ? strpbrk(start + 1, "\"\n") : NULL;
    bool quoted = closing && *closing == '"';
    const char *end = quoted ? closing : start;
    end += strcspn(end, (char[]){separator, '\n', 0});
    *line = end + (*end == separator);
    return quoted ? (field){start + 1, closing - start - 1} : (field){start, end - start};
}

static bool is_blank(field f)
{
    return strspn(f.text, " \t") >= f.length;
}

/* The first two fields that hold anything. */
static void first_fields(const char *line, char separator, field fields[2])
{
    do
        fields[0] = next_field(&line, separator);
    while (is_blank(fields[0]) && *line && *line != '\n');
    fields[1] = next_field(&line, separator);
}

static int parse_row(const char *line, char separator, double *x, double *y, omt_error *error)
{
    field fields[2];
    first_fields(line, separator, fields);
    int err = omt_number_parse(fields[0].text, fields[0].length, x, error);
    return err ? err : omt_number_parse(fields[1].text, fields[1].length, y, error);
}

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line != 0);
}

static bool starts_with_number(const char *line)
{
    line += strspn(line, " \t\",;|");
    line += strspn(line, "+-.\xe2\x88\x92");
    return isdigit((unsigned char)*line);
}

/* The comma comes last, since with any other it can be a decimal one. */
static char find_separator(const char *text)
{
    char best = ',';
    int most = 0;
    for (const char *separator = ";\t| ,"; *separator; separator++) {
        int rows = 0, tried = 0;
        double x, y;
        omt_error unused;
        for (const char *line = text; *line && tried++ < 2 * MOST_TITLE_ROWS; line = next_line(line))
            rows += !parse_row(line, *separator, &x, &y, &unused);
        if (rows > 2 * most) {
            most = rows;
            best = *separator;
        }
    }
    return best;
}

static int count_fields(const char *line, char separator)
{
    int count = 0;
    while (*line && *line != '\n')
        count += !is_blank(next_field(&line, separator));
    return count;
}

/* Unquoted decimal commas between commas would show as more fields than the heading has. */
static int check_width(const char *line, const char *heading, char separator, omt_error *error)
{
    int named = heading ? count_fields(heading, separator) : 2;
    if (separator == ',' && count_fields(line, separator) > (named < 2 ? 2 : named))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the row has more fields than headings; use decimal points, or semicolons between the fields");
    return 0;
}

static int parse_rows(omt_columns *columns, const char *text, int *number, omt_error *error)
{
    char separator = find_separator(text);
    const char *heading = NULL;
    for (const char *line = text; *line; line = next_line(line)) {
        ++*number;
        char first = line[strspn(line, " \t\",;|")];
        if (!first || first == '\n' || (first == '#' && columns->rows))
            continue;
        if (columns->rows == MOST_ROWS)
            return OMT_FAIL(error, OMT_ELIMIT, "there are more than %d rows; average them in groups",
                            MOST_ROWS);
        int err = parse_row(line, separator, &columns->x[columns->rows], &columns->y[columns->rows], error);
        if (err && !columns->rows && *number <= MOST_TITLE_ROWS &&
            !(starts_with_number(line) && starts_with_number(next_line(line)))) {
            heading = line;
            continue;
        }
        if (err || (err = check_width(line, heading, separator, error)))
            return err;
        columns->rows++;
    }
    if (heading) {
        field fields[2];
        first_fields(heading + strspn(heading, "# "), separator, fields);
        size_t length = separator == ' ' ? strcspn(fields[0].text, "\n") : fields[0].length;
        snprintf(columns->x_heading, sizeof columns->x_heading, "%.*s", (int)length, fields[0].text);
    }
    return columns->rows ? 0 : OMT_FAIL(error, OMT_EINVAL, "the file ends without a row of two numbers");
}

int omt_csv_read(omt_columns *columns, const char *path, omt_error *error)
{
    *columns = (omt_columns){0};
    char *text;
    int err = omt_text_file_read(path, MOST_BYTES, &text, error), line = 0;
    if (err)
        return err;
    columns->x = calloc(2 * (size_t)MOST_ROWS, sizeof *columns->x);
    columns->y = columns->x ? columns->x + MOST_ROWS : NULL;
    err = columns->x ? parse_rows(columns, text, &line, error) : OMT_FAIL_MEMORY(error);
    if (err)
        omt_error_prefix(error, "%s, line %d", path, line);
    free(text);
    return err;
}

void omt_csv_clear(omt_columns *columns)
{
    free(columns->x);
    *columns = (omt_columns){0};
}

double omt_time_unit_s(const char *name)
{
    static const struct {
        const char *name;
        double seconds;
    } UNITS[] = {{"s", 1},
                 {"sec", 1},
                 {"seconds", 1},
                 {"ms", 1e-3},
                 {"msec", 1e-3},
                 {"milliseconds", 1e-3},
                 {"us", 1e-6},
                 {"usec", 1e-6},
                 {"microseconds", 1e-6},
                 {"\xc2\xb5s", 1e-6},
                 {"\xce\xbcs", 1e-6},
                 {"\xb5s", 1e-6},
                 {"ns", 1e-9},
                 {"nanoseconds", 1e-9}};
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++)
        if (!strcasecmp(name, UNITS[i].name))
            return UNITS[i].seconds;
    return NAN;
}

int omt_csv_times_to_seconds(omt_columns *columns, double unit_s, const char *path, omt_error *error)
{
    char words[sizeof columns->x_heading], *rest = NULL;
    memcpy(words, columns->x_heading, sizeof words);
    for (char *word = strtok_r(words, " _-()[]/,", &rest); word && isnan(unit_s);
         word = strtok_r(NULL, " _-()[]/,", &rest))
        unit_s = omt_time_unit_s(word);
    if (isnan(unit_s))
        return OMT_FAIL(
            error, OMT_EINVAL,
            "%s: the unit of its times is unknown; head the first column time_s, time_ms, time_us or time_ns",
            path);
    for (int i = 0; i < columns->rows; i++)
        columns->x[i] *= unit_s;
    return 0;
}
