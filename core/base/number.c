#include "number.h"

#include <ctype.h>
#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define TYPOGRAPHIC_MINUS "\xe2\x88\x92"

typedef struct {
    char text[64];
} numeral;

/* Without the space around it, and with plain minus signs. Empty if it is too long. */
static numeral tidy(const char *text, size_t length)
{
    for (; length && isspace((unsigned char)*text); length--)
        text++;
    while (length && isspace((unsigned char)text[length - 1]))
        length--;
    numeral n = {""};
    for (size_t from = 0, to = 0; length < sizeof n.text && from < length;) {
        bool minus = length - from >= 3 && !memcmp(text + from, TYPOGRAPHIC_MINUS, 3);
        n.text[to++] = minus ? '-' : text[from];
        from += minus ? 3 : 1;
    }
    return n;
}

static bool may_group_thousands(const char *text, char mark)
{
    text += strspn(text, "+-");
    size_t whole = strspn(text, DIGITS);
    return whole >= 1 && whole <= 3 && text[0] != '0' && text[whole] == mark &&
           strspn(text + whole + 1, DIGITS) == 3 && !text[whole + 4];
}

char omt_number_decimal_mark(const char *text, size_t length)
{
    numeral n = tidy(text, length);
    const char *mark = strpbrk(n.text, ".,");
    return mark && !strpbrk(mark + 1, ".,") && !may_group_thousands(n.text, *mark) ? *mark : 0;
}

int omt_number_parse_marked(const char *text, size_t length, char mark, double *value, omt_error *error)
{
    numeral n = tidy(text, length);
    if ((mark != ',' && may_group_thousands(n.text, ',')) ||
        (mark != '.' && may_group_thousands(n.text, '.')))
        return OMT_FAIL(error, OMT_EINVAL,
                        "'%s' is ambiguous: write no separator between thousands, or one more decimal",
                        n.text);
    char *comma = strchr(n.text, ','), *end;
    if (comma)
        *comma = '.';
    *value = strtod(n.text, &end);
    if (end == n.text || *end || !isfinite(*value) || strpbrk(n.text, "xX"))
        return OMT_FAIL(error, OMT_EINVAL,
                        "'%.*s' is not a number; write one such as 0.25 or 1e-3, with no unit and no "
                        "separator between thousands",
                        (int)(length < 60 ? length : 60), text);
    return 0;
}

int omt_number_parse(const char *text, size_t length, double *value, omt_error *error)
{
    return omt_number_parse_marked(text, length, '.', value, error);
}
