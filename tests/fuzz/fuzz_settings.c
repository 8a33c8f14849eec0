/* A settings file. What is accepted keeps its values when it is written and read, or sent as JSON. */
#include <stdio.h>

#include "harness.h"
#include "io/settings_file.h"

static const char *const SECTIONS[] = {"camera", "background", "tracer",   "pattern", "analysis", "network",
                                       "access", "storage",    "simulate", "faults",  NULL};
static const char *const EVERY_KEY[] = {"*", NULL};

static void check_round_trips(const omt_settings *settings)
{
    omt_settings again;
    omt_error error = {0};
    json_t *description = omt_settings_describe(settings, SECTIONS);
    omt_settings_init(&again);
    require(!omt_settings_apply(&again, description, &error));
    require(!omt_settings_differ(settings, &again, EVERY_KEY));

    remove("again.ini");
    if (!fuzz_refused(omt_settings_write_fragment(description, "again.ini", &error), &error)) {
        omt_settings_init(&again);
        require(!omt_settings_read(&again, "again.ini", &error));
        require(!omt_settings_differ(settings, &again, EVERY_KEY));
    }
    json_decref(description);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    omt_settings settings;
    omt_error error = {0};
    omt_settings_init(&settings);
    fuzz_write_file("input.ini", data, size);
    if (fuzz_refused(omt_settings_read(&settings, "input.ini", &error), &error))
        return 0;
    check_round_trips(&settings);
    fuzz_prepare_settings(&settings);
    return 0;
}
