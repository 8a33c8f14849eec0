/* JSON values that jansson alone would refuse, and lists of warnings. */
#pragma once

#include <jansson.h>

/* A number, or null for NaN and infinity. */
json_t *omt_json_number(double value);

/* Sets a key to such a number. */
void omt_json_set_number(json_t *object, const char *key, double value);

/* The number under a key; NaN if there is none. */
double omt_json_get_number(const json_t *object, const char *key);

/* The string under a key; empty if there is none. */
const char *omt_json_get_text(const json_t *object, const char *key);

/* A string from any bytes. If they are not UTF-8, those outside ASCII become '?'. */
json_t *omt_json_text(const char *text);

/* Appends {"code", "message"} to an array, unless it already has a warning with that code. */
void omt_warn(json_t *warnings, const char *code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Appends each of `more` whose code is new. */
void omt_warnings_merge(json_t *warnings, const json_t *more);
