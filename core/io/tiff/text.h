/* Numbers and lengths in a file's metadata. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Copies the value of the first line "key=value" or "key = value". The key may follow a dotted prefix.
 * False, with an empty value, if there is no such line. */
bool omt_tiff_text_value(const char *text, const char *key, char *value, size_t size);

/* The same value as a number, where true is 1 and false 0; else NaN. */
double omt_tiff_text_number(const char *text, const char *key);

/* A whole text as a number; else NaN, also for NULL. */
double omt_tiff_parse_number(const char *text);

/* A number as the size of an axis: 1 if it is NaN or less than that, and at most INT_MAX. */
int omt_tiff_axis_size(double number);

/* Micrometres per unit; NaN for a name that is no known length. */
double omt_tiff_unit_um(const char *name);

/* Whether that many pixels per inch or centimetre is what software writes when it knows no better. */
bool omt_tiff_resolution_is_default(double pixels_per_unit, double unit_um);
