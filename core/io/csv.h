/* The first two columns of numbers in a CSV file, as people and spreadsheets save them. */
#pragma once

#include "base/error.h"

typedef struct {
    int rows;
    double *x, *y;
    char x_heading[80]; /* empty if there is none */
} omt_columns;

/* Takes commas, semicolons, tabs or spaces between the fields, and decimal commas where they cannot be
 * mistaken. Skips the titles before the numbers, empty rows and comments. Clear the columns either way. */
int omt_csv_read(omt_columns *columns, const char *path, omt_error *error);
void omt_csv_clear(omt_columns *columns);

/* Converts x from the unit that its heading names, such as "time_ms" or "Time (us)". `unit_s`, unless NaN,
 * overrides the heading. Fails if neither gives a unit. */
int omt_csv_times_to_seconds(omt_columns *columns, double unit_s, const char *path, omt_error *error);

/* The seconds in "s", "ms", "us", "ns" and their other spellings; NaN for any other text. */
double omt_time_unit_s(const char *name);
