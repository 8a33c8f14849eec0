#include "number.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define TYPOGRAPHIC_MINUS "\xe2\x88\x92"

static bool may_group_thousands(const char *text)
{
    text += strspn(text, "+-");
    size_t whole = strspn(text, DIGITS);
    return whole >= 1 && whole <= 3 && text[0] != '0' && text[whole] == ',' &&
           strspn(text + whole + 1, DIGITS) == 3 && !text[whole + 4];
}

int omt_number_parse(const char *text, size_t length, double *value, omt_error *error)
{
    for (; length && isspace((unsigned char)*text); length--)
        text++;
    while (length && isspace((unsigned char)text[length - 1]))
        length--;

    char copy[64] = "", *start = copy, *end;
    if (length < sizeof copy)
        memcpy(copy, text, length);
    if (!strncmp(copy, TYPOGRAPHIC_MINUS, 3))
        *(start += 2) = '-';
    if (may_group_thousands(start))
        return OMT_FAIL(error, OMT_EINVAL,
                        "'%s' is ambiguous: write a decimal point, and no separator between thousands",
                        start);
    char *comma = strchr(start, ',');
    if (comma)
        *comma = '.';
    *value = strtod(start, &end);
    if (end == start || *end || !isfinite(*value) || strpbrk(start, "xX"))
        return OMT_FAIL(error, OMT_EINVAL,
                        "'%.*s' is not a number; write one such as 0.25 or 1e-3, with no unit",
                        (int)(length < 60 ? length : 60), text);
    return 0;
}
