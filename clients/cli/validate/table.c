/* Judges the rows, and writes them as CSV and as text. */
#include "table.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdbool.h>

#include "io/disk.h"

typedef struct {
    char text[32];
} field;

void omt_table_add(omt_table *table, omt_row row, const char *quantity_format, ...)
{
    assert(table->count < OMT_TABLE_MAX_ROWS);
    row.tolerance = fmax(row.tolerance, table->sigmas * row.standard_error);
    if (row.kind == OMT_ROW_REPORTED)
        row.expected = row.tolerance = NAN;
    table->entries[table->count].figure = table->figure;
    table->entries[table->count].row = row;
    va_list values;
    va_start(values, quantity_format);
    vsnprintf(table->entries[table->count++].quantity, sizeof table->entries->quantity, quantity_format,
              values);
    va_end(values);
}

static bool misses(const omt_row *row)
{
    double excess = row->measured - row->expected;
    if (row->kind == OMT_ROW_REPORTED)
        return false;
    return !(isfinite(row->tolerance) &&
             (row->kind == OMT_ROW_NEAR ? fabs(excess) : excess) <= row->tolerance);
}

static const char *outcome(const omt_row *row)
{
    return row->kind == OMT_ROW_REPORTED ? "reported" : misses(row) ? "MISS" : "pass";
}

static const char *rule(const omt_row *row)
{
    return row->kind == OMT_ROW_NEAR ? "near" : row->kind == OMT_ROW_AT_MOST ? "at most" : "";
}

/* Empty for NaN. */
static field number(double value, int digits)
{
    field f = {""};
    if (!isnan(value))
        snprintf(f.text, sizeof f.text, "%.*g", digits, value);
    return f;
}

int omt_table_write(const omt_table *table, const char *path, omt_error *error)
{
    FILE *file = fopen(path, "w");
    if (!file)
        return omt_disk_fail(error, path, errno);
    fputs("figure,quantity,measured,standard_error,rule,expected,tolerance,outcome\n", file);
    for (int i = 0; i < table->count; i++) {
        const omt_row *row = &table->entries[i].row;
        fprintf(file, "%s,\"%s\",%s,%s,%s,%s,%s,%s\n", table->entries[i].figure, table->entries[i].quantity,
                number(row->measured, 7).text, number(row->standard_error, 4).text, rule(row),
                number(row->expected, 7).text, number(row->tolerance, 4).text, outcome(row));
    }
    return omt_disk_close(&file, path, error);
}

int omt_table_print(const omt_table *table)
{
    int checks = 0, missed = 0;
    for (int i = 0; i < table->count; i++) {
        const omt_row *row = &table->entries[i].row;
        if (!i || table->entries[i].figure != table->entries[i - 1].figure)
            printf("%-48s %10s %9s %18s %9s\n", table->entries[i].figure, "measured", "error", "expected",
                   "tolerance");
        printf("  %-46s %10s %9s %8s %9s %9s  %s\n", table->entries[i].quantity,
               number(row->measured, 5).text, number(row->standard_error, 2).text,
               row->kind == OMT_ROW_AT_MOST ? rule(row) : "", number(row->expected, 5).text,
               number(row->tolerance, 2).text, outcome(row));
        checks += row->kind != OMT_ROW_REPORTED;
        missed += misses(row);
    }
    printf("%d of %d checks pass\n", checks - missed, checks);
    return missed;
}
