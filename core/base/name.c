#include "name.h"

#include <stdio.h>
#include <string.h>
#include <time.h>

int omt_name_check(const char *name, omt_error *error)
{
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-");
    if (length && length <= OMT_MAX_NAME_LENGTH && !name[length] && !strchr("._-", name[0]))
        return 0;
    return OMT_FAIL(error, OMT_EINVAL,
                    "'%.80s' is not a usable name: use 1 to %d letters, digits, '.', '_' or '-', starting "
                    "with a letter or digit",
                    name, OMT_MAX_NAME_LENGTH);
}

void omt_name_from_time(char name[OMT_MAX_NAME_LENGTH + 1], double time_s, int attempt)
{
    struct tm moment;
    size_t used =
        strftime(name, OMT_MAX_NAME_LENGTH, "%Y%m%d-%H%M%S", gmtime_r(&(time_t){(time_t)time_s}, &moment));
    if (attempt > 1)
        snprintf(name + used, OMT_MAX_NAME_LENGTH - used, "-%d", attempt);
}
