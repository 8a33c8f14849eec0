#include "version.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

int omt_version_check(const char *text, const char *format, int newest, const char *path, omt_error *error)
{
    char maker[8], kind[32], word[16], digits[8];
    text += strspn(text, "\"#;, \t\n");
    if (sscanf(text, "%7s %31s %15s %7[0-9]", maker, kind, word, digits) != 4 ||
        strcasecmp(maker, "omt") != 0 || strcasecmp(word, "version") != 0)
        return 0;
    if (strcasecmp(kind, format) != 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s is marked as a file of the kind '%s', but '%s' is needed here; check which file "
                        "belongs to which setting",
                        path, kind, format);
    if (strtol(digits, NULL, 10) > newest)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s has version %s of its format, and this omt reads up to version %d; update omt",
                        path, digits, newest);
    return 0;
}
