#include "error.h"

#include <stdarg.h>
#include <stdio.h>

void omt_error_set(omt_error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
}

void omt_error_prefix(omt_error *error, const char *format, ...)
{
    omt_error cause = *error, context;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context.text, sizeof context.text, format, arguments);
    va_end(arguments);
    omt_error_set(error, "%s: %s", context.text, cause.text);
}
