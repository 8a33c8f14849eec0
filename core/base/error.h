/* Failures: a negative code for the program, and a sentence for the user that names cause and cure. */
#pragma once

#include "omt/types.h"

void omt_error_set(omt_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Puts "<context>: " before the present text. */
void omt_error_prefix(omt_error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Expressions that set the text and yield the code, as in `return OMT_FAIL(error, OMT_EIO, "...")`. */
#define OMT_FAIL(error, code, ...) (omt_error_set(error, __VA_ARGS__), (code))
#define OMT_FAIL_MEMORY(error) OMT_FAIL(error, OMT_ENOMEM, "out of memory")
