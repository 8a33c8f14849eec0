/* JSON from outside: the header of a message, or of a recorded frame. */
#pragma once

#include <stdint.h>

#include "error.h"
#include "json.h"

/* Parses a JSON object, in which all numbers become reals. Allows the NaN and Infinity that Python writes, as
 * empty strings, so that they spoil only their own key. The caller releases *object. */
int omt_document_parse(json_t **object, const void *bytes, size_t length, omt_error *error);

/* Each of these leaves *value alone if the key is missing or null, and fails if it holds anything unfit. */
int omt_document_integer(const json_t *object, const char *key, int64_t low, int64_t high, int64_t *value,
                         omt_error *error);
int omt_document_number(const json_t *object, const char *key, double low, double high, double *value,
                        omt_error *error);
int omt_document_text(const json_t *object, const char *key, const char **value, omt_error *error);

/* Reads "shape" as [rows, columns]. */
int omt_document_shape(const json_t *object, int64_t *rows, int64_t *columns, omt_error *error);

/* The largest count that a JSON number holds exactly. */
#define OMT_LARGEST_COUNT (INT64_C(1) << 53)
