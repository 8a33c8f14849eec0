/* The numbers begin at the first run of rows with two numbers each, and the headings are just above. */
#include "csv.h"

#include <ctype.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "text_file.h"

enum { MOST_BYTES = 32 << 20, MOST_ROWS = 500000, PROBED_LINES = 1000, RUN_ROWS = 3 };
#define PADDING " \t\",;|"

typedef struct {
    const char *text;
    size_t length;
} field;

static bool at_end(const char *line)
{
    return !*line || *line == '\n';
}

static const char *next_line(const char *line)
{
    line += strcspn(line, "\n");
    return line + (*line != 0);
}

/* A spreadsheet's failed cell, such as #N/A or #DIV/0!, is no comment. */
static bool is_comment(const char *line)
{
    line += strspn(line, " \"");
    if (*line != '#')
        return false;
    char after = line[1 + strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0")];
    return after != '!' && after != '?' && strncmp(line, "#N/A", 4) != 0;
}

/* The first line from here on that is neither empty nor a comment. */
static const char *skip_idle(const char *line)
{
    while (*line && (at_end(line + strspn(line, PADDING)) || is_comment(line)))
        line = next_line(line);
    return line;
}

static const char *next_row(const char *line)
{
    return skip_idle(next_line(line));
}

static field trimmed(const char *start, const char *end)
{
    while (start < end && isspace((unsigned char)*start))
        start++;
    while (end > start && isspace((unsigned char)end[-1]))
        end--;
    return (field){start, end - start};
}

/* Cuts the next field off *line, without its quotes. Runs of spaces count as one separator, and then a unit
 * in brackets stays with its heading. */
static field next_field(const char **line, char separator)
{
    const char *start = *line + strspn(*line, " "), stops[] = {separator, '\n', 0};
    const char *closing = *start == '"' ? strpbrk(start + 1, "\"\n") : NULL;
    bool quoted = closing && *closing == '"';
    const char *end = quoted ? closing : start;
    end += strcspn(end, stops);
    if (separator == ' ' && *end == ' ' && (end[1] == '(' || end[1] == '['))
        end += 1 + strcspn(end + 1, stops);
    *line = end + (*end == separator);
    return quoted && trimmed(closing + 1, end).length == 0 ? trimmed(start + 1, closing)
                                                           : trimmed(start, end);
}

static field field_at(const char *line, char separator, int column)
{
    for (; column > 0; column--)
        next_field(&line, separator);
    return next_field(&line, separator);
}

static bool looks_numeric(field f)
{
    size_t length = 0, digits = 0;
    for (; length < f.length && strchr("0123456789+-.,eE\xe2\x88\x92", f.text[length]); length++)
        digits += isdigit((unsigned char)f.text[length]) != 0;
    return digits && length == f.length && f.text[0] != ',' && f.text[length - 1] != ',';
}

typedef struct {
    int width; /* up to the last field that holds anything */
    int filled, numbers;
} shape;

static shape shape_of(const char *line, char separator)
{
    shape s = {0};
    for (int column = 1; !at_end(line); column++) {
        field f = next_field(&line, separator);
        s.width = f.length ? column : s.width;
        s.filled += f.length > 0;
        s.numbers += looks_numeric(f);
    }
    return s;
}

/* The comma comes last, since with any other it can be a decimal one. */
static char find_separator(const char *text)
{
    char best = ',';
    int most = 0;
    for (const char *separator = ";\t| ,"; *separator; separator++) {
        int rows = 0, tried = 0;
        for (const char *line = skip_idle(text); *line && tried++ < PROBED_LINES; line = next_row(line))
            rows += shape_of(line, *separator).numbers >= 2;
        if (rows > 2 * most) {
            most = rows;
            best = *separator;
        }
    }
    return best;
}

/* Damaged rows just before the run belong to it, so that they are refused rather than taken for titles. */
static const char *find_first_row(const char *text, char separator)
{
    const char *first = NULL;
    int run = 0;
    shape above = {0};
    for (const char *line = skip_idle(text); *line && run < RUN_ROWS; line = next_row(line)) {
        shape s = shape_of(line, separator);
        field leading = field_at(line, separator, 0);
        bool under_headings = above.filled >= 2 && !above.numbers && above.width == s.width;
        if (under_headings && s.numbers >= 2 && looks_numeric(leading))
            return line;
        bool damaged = s.numbers && (run || under_headings || looks_numeric(leading) || !leading.length);
        above = s;
        run = s.numbers >= 2 ? run + 1 : damaged ? run : 0;
        first = !run && !damaged ? NULL : first ? first : line;
    }
    return run ? first : NULL;
}

static void find_headings(omt_csv *csv)
{
    const char *heading = NULL;
    for (const char *line = csv->text; line < csv->first_row; line = next_line(line)) {
        const char *bare = *line == '#' ? line + strspn(line, "# ") : line;
        shape s = shape_of(bare, csv->separator);
        heading = s.filled >= 2 && s.numbers < s.filled ? bare : heading;
    }
    csv->columns = heading ? shape_of(heading, csv->separator).width : 2;
    csv->columns = csv->columns < OMT_CSV_MAX_COLUMNS ? csv->columns : OMT_CSV_MAX_COLUMNS;
    for (int i = 0; heading && i < csv->columns; i++) {
        field f = next_field(&heading, csv->separator);
        snprintf(csv->headings[i], sizeof csv->headings[i], "%.*s", (int)f.length, f.text);
    }
}

/* A decimal comma anywhere outranks points, which may then group thousands. */
static char find_decimal_mark(const omt_csv *csv)
{
    char mark = 0;
    for (const char *row = csv->first_row; *row && mark != ','; row = next_row(row))
        for (const char *line = row; !at_end(line) && mark != ',';) {
            field f = next_field(&line, csv->separator);
            char own = looks_numeric(f) ? omt_number_decimal_mark(f.text, f.length) : 0;
            mark = own ? own : mark;
        }
    return mark || csv->separator == ';' ? mark : '.';
}

int omt_csv_open(omt_csv *csv, const char *path, omt_error *error)
{
    *csv = (omt_csv){.path = path};
    int err = omt_text_file_read(path, MOST_BYTES, &csv->text, error);
    if (err)
        return err;
    csv->separator = find_separator(csv->text);
    csv->first_row = find_first_row(csv->text, csv->separator);
    if (!csv->first_row)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s has no rows of two numbers; fill two columns with plain numbers, and keep units "
                        "in the headings",
                        path);
    find_headings(csv);
    csv->decimal_mark = find_decimal_mark(csv);
    return 0;
}

void omt_csv_close(omt_csv *csv)
{
    free(csv->text);
    csv->text = NULL;
}

static int parse_cell(const omt_csv *csv, const char *line, int column, double *value, omt_error *error)
{
    field f = field_at(line, csv->separator, column);
    if (!f.length)
        return OMT_FAIL(error, OMT_EINVAL, "column %d is empty; fill it, or remove the row", column + 1);
    return omt_number_parse_marked(f.text, f.length, csv->decimal_mark, value, error);
}

static int parse_row(const omt_csv *csv, const char *line, int x, int y, omt_columns *columns,
                     omt_error *error)
{
    if (csv->columns < OMT_CSV_MAX_COLUMNS && shape_of(line, csv->separator).width > csv->columns)
        return OMT_FAIL(error, OMT_EINVAL, "the row has more fields than headings; head every column%s",
                        csv->separator == ',' ? ", and use decimal points or semicolons between the fields"
                                              : "");
    int err = parse_cell(csv, line, x, &columns->x[columns->rows], error);
    return err ? err : parse_cell(csv, line, y, &columns->y[columns->rows++], error);
}

static int line_number(const omt_csv *csv, const char *row)
{
    int number = 1;
    for (const char *line = csv->text; line < row; line = next_line(line))
        number++;
    return number;
}

int omt_csv_read(const omt_csv *csv, int x, int y, omt_columns *columns, omt_error *error)
{
    *columns = (omt_columns){0};
    size_t rows = 1;
    for (const char *line = next_row(csv->first_row); *line; line = next_row(line))
        rows++;
    if (rows > MOST_ROWS)
        return OMT_FAIL(error, OMT_ELIMIT, "%s has more than %d rows; average them in groups", csv->path,
                        MOST_ROWS);
    if (!(columns->x = calloc(2 * rows, sizeof *columns->x)))
        return OMT_FAIL_MEMORY(error);
    columns->y = columns->x + rows;
    for (const char *line = csv->first_row; *line; line = next_row(line)) {
        int err = parse_row(csv, line, x, y, columns, error);
        if (err) {
            omt_error_prefix(error, "%s, line %d", csv->path, line_number(csv, line));
            return err;
        }
    }
    return 0;
}

void omt_columns_clear(omt_columns *columns)
{
    free(columns->x);
    *columns = (omt_columns){0};
}
