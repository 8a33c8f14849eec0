#include "log.h"

#include <fnmatch.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "io/utf8.h"

static const double BURST_LINES = 10, INTERVAL_S = 10;

static bool is_journal(void)
{
    const char *journal = getenv("JOURNAL_STREAM");
    struct stat file;
    if (!journal || fstat(STDERR_FILENO, &file))
        return false;
    char own[48];
    snprintf(own, sizeof own, "%llu:%llu", (unsigned long long)file.st_dev, (unsigned long long)file.st_ino);
    return !strcmp(own, journal);
}

static const char *label_of(int priority)
{
    if (priority == LOG_ERR)
        return "error: ";
    return priority == LOG_WARNING ? "warning: " : "";
}

void omt_log_at(int priority, const char *format, ...)
{
    char line[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    char *clean = omt_utf8_clean(line);
    const char *text = clean ? clean : "out of memory";
    if (is_journal())
        fprintf(stderr, "<%d>%s\n", priority, text);
    else
        fprintf(stderr, "omtd: %s%s\n", label_of(priority), text);
    free(clean);
}

bool omt_log_admit(omt_log_limit *limit)
{
    double now_s = omt_clock_steady_s();
    if (limit->next_s > now_s + (BURST_LINES - 1) * INTERVAL_S) {
        limit->withheld++;
        return false;
    }
    limit->next_s = fmax(limit->next_s, now_s) + INTERVAL_S;
    if (limit->withheld)
        omt_log("%ld lines like the next were left out", limit->withheld);
    limit->withheld = 0;
    return true;
}

void omt_log_event(omt_event_log *log, const json_t *event)
{
    const char *type = omt_json_get_text(event, "type");
    bool good_news = !fnmatch("*_@(stored|changed|started|ended)", type, FNM_EXTMATCH);
    pthread_mutex_lock(&log->lock);
    size_t i = 0, last = sizeof log->types / sizeof *log->types - 1;
    while (i < last && log->types[i].type[0] && strcmp(log->types[i].type, type) != 0)
        i++;
    snprintf(log->types[i].type, sizeof log->types[i].type, "%s", type);
    if (omt_log_admit(&log->types[i].limit))
        omt_log_at(good_news ? LOG_INFO : LOG_WARNING, "%s", omt_json_get_text(event, "message"));
    pthread_mutex_unlock(&log->lock);
}
