/* Columns of numbers in a CSV file, as people and spreadsheets save them. */
#pragma once

#include "base/error.h"

enum { OMT_CSV_MAX_COLUMNS = 64 };

typedef struct {
    const char *path; /* borrowed */
    char *text;       /* the whole file; NULL if it could not be read */
    int columns;
    char headings[OMT_CSV_MAX_COLUMNS][80]; /* all empty if the file has none */

    char separator, decimal_mark; /* the mark is 0 if no number shows which it is */
    const char *first_row;
} omt_csv;

typedef struct {
    int rows;
    double *x, *y;
} omt_columns;

/* Finds the separator (comma, semicolon, tab, bar or spaces), the decimal mark, and the headings below any
 * titles. Close it either way. */
int omt_csv_open(omt_csv *csv, const char *path, omt_error *error);
void omt_csv_close(omt_csv *csv);

/* Reads two columns, counting from 0. Skips empty rows and comments, and fails for any other row that lacks
 * either number. Clear the columns either way. */
int omt_csv_read(const omt_csv *csv, int x, int y, omt_columns *columns, omt_error *error);
void omt_columns_clear(omt_columns *columns);
