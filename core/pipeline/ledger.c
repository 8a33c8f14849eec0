#include "ledger.h"

#include <inttypes.h>
#include <stdarg.h>

#include "base/clock.h"

static const char *const FATE_NAMES[OMT_FATES] = {"processed",    "rejected",     "incomplete_set",
                                                  "duplicate",    "no_reference", "reference_refused",
                                                  "dark_refused", "set_refused",  "overload"};

const char *omt_fate_name(omt_fate fate)
{
    return FATE_NAMES[fate];
}

void omt_ledger_init(omt_ledger *ledger, const omt_sink *sink)
{
    *ledger = (omt_ledger){.sink = *sink};
    pthread_mutex_init(&ledger->lock, NULL);
}

void omt_ledger_clear(omt_ledger *ledger)
{
    pthread_mutex_destroy(&ledger->lock);
}

int64_t omt_ledger_count(omt_ledger *ledger, int64_t *counter, int64_t amount)
{
    pthread_mutex_lock(&ledger->lock);
    int64_t value = *counter += amount;
    pthread_mutex_unlock(&ledger->lock);
    return value;
}

void omt_ledger_note_job(omt_ledger *ledger, int change)
{
    pthread_mutex_lock(&ledger->lock);
    if (change < 0 || !ledger->jobs)
        ledger->last_job_s = omt_clock_steady_s();
    ledger->jobs += change;
    pthread_mutex_unlock(&ledger->lock);
}

double omt_ledger_stalled_s(omt_ledger *ledger)
{
    pthread_mutex_lock(&ledger->lock);
    double stalled_s = ledger->jobs ? omt_clock_steady_s() - ledger->last_job_s : 0;
    pthread_mutex_unlock(&ledger->lock);
    return stalled_s;
}

void omt_ledger_announce(omt_ledger *ledger, const char *type, int64_t set, json_t *details,
                         const char *format, ...)
{
    char message[2 * sizeof(omt_error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    json_t *event = json_pack("{s:i, s:s, s:o, s:f}", "version", 1, "type", type, "message",
                              omt_json_text(message), "time_s", omt_clock_wall_s());
    if (set >= 0)
        json_object_set_new(event, "set", json_integer(set));
    json_object_update_new(event, details);
    if (event)
        ledger->sink.event(ledger->sink.user, event);
    json_decref(event);
}

void omt_ledger_lose(omt_ledger *ledger, omt_fate fate, int frames, int64_t set, const omt_error *cause)
{
    omt_ledger_count(ledger, &ledger->fates[fate], frames);
    if (set < 0)
        omt_ledger_announce(ledger, FATE_NAMES[fate], set, NULL, "a message was rejected: %s", cause->text);
    else
        omt_ledger_announce(ledger, FATE_NAMES[fate], set, NULL, "set %" PRId64 "%s: %s", set,
                            fate == OMT_FATE_DUPLICATE ? "" : " gave no result", cause->text);
}

json_t *omt_ledger_describe(omt_ledger *ledger)
{
    json_t *causes = json_object();
    json_int_t dropped = 0;
    pthread_mutex_lock(&ledger->lock);
    for (int fate = OMT_FATE_INCOMPLETE; fate < OMT_FATES; fate++) {
        json_object_set_new(causes, FATE_NAMES[fate], json_integer(ledger->fates[fate]));
        dropped += ledger->fates[fate];
    }
    json_int_t received = ledger->received, missing = ledger->missing, results = ledger->results;
    json_int_t processed = ledger->fates[OMT_FATE_PROCESSED], rejected = ledger->fates[OMT_FATE_REJECTED];
    pthread_mutex_unlock(&ledger->lock);
    return json_pack("{s:{s:I, s:I, s:I, s:I, s:I, s:I}, s:o, s:I}", "frames", "received", received,
                     "processed", processed, "rejected", rejected, "dropped", dropped, "pending",
                     received - processed - rejected - dropped, "missing", missing, "dropped", causes,
                     "results", results);
}
