/* Numbers as people type them. */
#pragma once

#include <stddef.h>

#include "error.h"

/* Reads a finite number from `length` bytes. Allows surrounding space, a typographic minus and a decimal
 * comma, but refuses a comma that could as well group thousands, as in 1,234. */
int omt_number_parse(const char *text, size_t length, double *value, omt_error *error);
