/* Numbers as people type them. */
#pragma once

#include <stddef.h>

#include "error.h"

/* Reads a finite number from `length` bytes. Allows surrounding space, a typographic minus and a decimal
 * comma, but refuses a comma that could as well group thousands, as in 1,234. */
int omt_number_parse(const char *text, size_t length, double *value, omt_error *error);

/* The same where the decimal mark is known to be '.' or ','. With 0 it is unknown, and 1.234 is
 * refused too. */
int omt_number_parse_marked(const char *text, size_t length, char mark, double *value, omt_error *error);

/* The decimal mark that a number shows, '.' or ','; 0 if it has none, or one that could group thousands. */
char omt_number_decimal_mark(const char *text, size_t length);
