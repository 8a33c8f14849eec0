/* The two CSV files that describe a tracer: a decay, and a calibrated response. Their columns are found by
 * their headings. docs/tracers.md gives the formats. */
#pragma once

#include "csv.h"

/* The seconds in "s", "ms", "us", "ns", "ps" and their other spellings; NaN for any other text. */
double omt_time_unit_s(const char *name);

/* Reads the time in s and the signal. *unit_s is the unit of the file's times, or NaN to take it from their
 * heading; it receives the one used. Clear the columns either way. */
int omt_decay_file_read(omt_columns *columns, const char *path, double *unit_s, omt_error *error);

/* Reads D q^2 in 1/s and R. Clear the columns either way. */
int omt_response_file_read(omt_columns *columns, const char *path, omt_error *error);

/* These make or empty the file. Pass a draft path of io/folder.h to protect what is there. */
int omt_decay_file_write(const char *path, const omt_columns *columns, omt_error *error);
int omt_response_file_write(const char *path, const omt_columns *columns, const double *sigma,
                            omt_error *error);
