/* A CSV file, as a decay and as a response. A curve that is made of it must be finite and one-to-one. */
#include <math.h>

#include "harness.h"
#include "io/tracer_file.h"
#include "model/calibration/trace.h"
#include "pipeline/method.h"

static const char PATH[] = "input.csv";

static void load_as(const char *kernel)
{
    omt_settings settings;
    omt_tracer tracer;
    omt_error error = {0};
    omt_settings_init(&settings);
    require(!omt_settings_set(&settings, "tracer.kernel", kernel, &error));
    require(!omt_settings_set(&settings, "tracer.file", PATH, &error));
    if (fuzz_refused(omt_tracer_load(&tracer, &settings.tracer, &error), &error))
        return;
    const omt_curve *curve = &tracer.curve;
    require(curve->tau_s > 0 && isfinite(curve->tau_s) && curve->y_low < curve->y_high);
    for (int i = 0; i < OMT_CURVE_INTERVALS; i++)
        require(isfinite(curve->response[i]) && curve->response[i] <= curve->response[i + 1]);
}

/* As `omt calibrate decay` does. */
static void analyse_as_measured(void)
{
    static omt_trace trace;
    omt_columns samples;
    omt_error error = {0};
    double unit_s = NAN;
    if (!fuzz_refused(omt_decay_file_read(&samples, PATH, &unit_s, &error), &error) &&
        !fuzz_refused(
            omt_trace_analyse(&trace, &(omt_points){samples.rows, samples.x, samples.y}, NAN, NAN, &error),
            &error))
        for (int i = 0; i < OMT_KERNEL_POINTS; i++)
            require(isfinite(trace.time_s[i]) && isfinite(trace.kernel_per_s[i]));
    omt_columns_clear(&samples);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_write_file(PATH, data, size);
    load_as("calibrated");
    load_as("table");
    analyse_as_measured();
    return 0;
}
