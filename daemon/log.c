#include "log.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/clock.h"
#include "io/utf8.h"

static const double BURST_LINES = 30;

void omt_log(const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    char *clean = omt_utf8_clean(line);
    fprintf(stderr, "omtd: %s\n", clean ? clean : "out of memory");
    free(clean);
}

bool omt_log_admit(omt_log_limit *limit)
{
    double now_s = omt_clock_steady_s();
    if (limit->next_s > now_s + BURST_LINES) {
        limit->withheld++;
        return false;
    }
    limit->next_s = fmax(limit->next_s, now_s) + 1;
    if (limit->withheld)
        omt_log("%ld more events were published but not logged", limit->withheld);
    limit->withheld = 0;
    return true;
}
