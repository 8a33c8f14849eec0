/* The order in which people number files: 2 before 10. */
#pragma once

#include <stddef.h>

/* Compares two texts of the given lengths as strcmp does, but runs of digits by their value and ASCII letters
 * without their case. A text comes before all that continue it. */
int omt_natural_compare(const char *a, size_t a_length, const char *b, size_t b_length);
