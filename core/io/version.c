#include "version.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static int check_not_newer(long long version, int newest, omt_error *error)
{
    if (version > newest)
        return OMT_FAIL(error, OMT_EINVAL,
                        "it has version %lld of its format, and this omt reads up to version %d; upgrade omt",
                        version, newest);
    return 0;
}

int omt_version_check_line(const char *text, const char *format, int newest, omt_error *error)
{
    char maker[8], kind[32], word[16], digits[8];
    text += strspn(text, "\"#;, \t\n");
    if (sscanf(text, "%7s %31s %15s %7[0-9]", maker, kind, word, digits) != 4 ||
        strcasecmp(maker, "omt") != 0 || strcasecmp(word, "version") != 0)
        return 0;
    if (strcasecmp(kind, format) != 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "it is marked as a file of the kind '%s', but '%s' is needed here; check which file "
                        "belongs to which setting",
                        kind, format);
    return check_not_newer(strtol(digits, NULL, 10), newest, error);
}

int omt_version_check_json(const json_t *header, const char *format, int newest, const char *cure,
                           omt_error *error)
{
    json_int_t version = json_integer_value(json_object_get(header, "version"));
    if (version < 1 || (format && strcmp(omt_json_get_text(header, "format"), format) != 0))
        return OMT_FAIL(error, OMT_EINVAL, "it is cut short, damaged or another kind of file; %s", cure);
    return check_not_newer(version, newest, error);
}
