#include "tracer.h"

#include <math.h>

static int check_lifetimes(const omt_tracer_settings *settings, omt_error *error)
{
    int count = settings->tau_s.count;
    bool from_file = settings->kernel == OMT_KERNEL_TABLE || settings->kernel == OMT_KERNEL_CALIBRATED;
    if (!from_file && !count)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "tracer.tau_s is not set, and D scales with it; give the tracer's lifetime in seconds");
    if (!from_file && count > 1 && settings->kernel != OMT_KERNEL_MULTI_EXPONENTIAL)
        return OMT_FAIL(error, OMT_EINVAL,
                        "tracer.tau_s has %d values; give one, with a decimal point, or set tracer.kernel = "
                        "multi-exponential",
                        count);
    return 0;
}

/* A setting that the chosen kernel would ignore most likely means that the kernel was forgotten. */
static int check_unused(const omt_tracer_settings *settings, omt_error *error)
{
    int kernel = settings->kernel;
    const struct {
        bool given, used;
        const char *key, *kernel;
    } options[] = {
        {settings->weights.count > 1, kernel == OMT_KERNEL_MULTI_EXPONENTIAL, "weights", "multi-exponential"},
        {!isnan(settings->rise_s), kernel == OMT_KERNEL_RISE_DECAY, "rise_s", "rise-decay"},
        {!isnan(settings->stretch), kernel == OMT_KERNEL_STRETCHED, "stretch", "stretched"},
        {settings->file[0], kernel == OMT_KERNEL_TABLE || kernel == OMT_KERNEL_CALIBRATED, "file",
         "table or calibrated"},
    };
    for (size_t i = 0; i < sizeof options / sizeof *options; i++) {
        if (options[i].given && !options[i].used)
            return OMT_FAIL(error, OMT_EINVAL,
                            "tracer.%s has no effect on this kernel; remove it, or set tracer.kernel = %s",
                            options[i].key, options[i].kernel);
        bool needed = options[i].used && i > 0; /* a single lifetime needs no weights */
        if (needed && !options[i].given)
            return OMT_FAIL(error, OMT_EINVAL, "tracer.kernel = %s needs tracer.%s; set it",
                            options[i].kernel, options[i].key);
    }
    if (kernel == OMT_KERNEL_CALIBRATED && settings->prompt_share > 0)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a calibrated curve already holds the prompt emission; remove tracer.prompt_share");
    return 0;
}

static int add_exponentials(const omt_tracer_settings *settings, omt_memory *memory, omt_error *error)
{
    int count = settings->tau_s.count;
    if (count > OMT_MAX_TERMS)
        return OMT_FAIL(error, OMT_ELIMIT, "tracer.tau_s holds at most %d lifetimes", OMT_MAX_TERMS);
    if (count > 1 ? settings->weights.count != count : settings->weights.count > 1)
        return OMT_FAIL(error, OMT_EINVAL,
                        "tracer.tau_s has %d values and tracer.weights %d; give each lifetime its share of "
                        "the steady emission",
                        count, settings->weights.count);
    double total = 0;
    for (int j = 0; j < count; j++) {
        memory->rate_per_s[j] = 1 / settings->tau_s.values[j];
        total += memory->weight[j] = count > 1 ? settings->weights.values[j] : 1;
    }
    memory->terms = count;
    return total > 0
               ? 0
               : OMT_FAIL(error, OMT_EINVAL, "tracer.weights are all zero; give each lifetime its share");
}

/* H = 1 / ((1 + s rise) (1 + s decay)). Equal times are moved apart, which changes H by a millionth. */
static omt_memory rise_and_decay(double rise_s, double decay_s)
{
    if (fabs(rise_s - decay_s) < 2e-3 * decay_s) {
        double mean = (rise_s + decay_s) / 2;
        rise_s = 0.999 * mean;
        decay_s = 1.001 * mean;
    }
    return (omt_memory){.terms = 2,
                        .rate_per_s = {1 / decay_s, 1 / rise_s},
                        .weight = {decay_s / (decay_s - rise_s), -rise_s / (decay_s - rise_s)}};
}

static int make_memory(const omt_tracer_settings *settings, const omt_points *points, omt_memory *memory,
                       omt_error *error)
{
    switch (settings->kernel) {
    case OMT_KERNEL_RISE_DECAY:
        *memory = rise_and_decay(settings->rise_s, settings->tau_s.values[0]);
        return 0;
    case OMT_KERNEL_STRETCHED:
        return omt_stretched_to_memory(settings->tau_s.values[0], settings->stretch, memory, error);
    case OMT_KERNEL_TABLE:
        return omt_decay_to_memory(points, memory, error);
    default:
        return add_exponentials(settings, memory, error);
    }
}

int omt_tracer_init(omt_tracer *tracer, const omt_tracer_settings *settings, const omt_points *points,
                    omt_error *error)
{
    *tracer = (omt_tracer){.calibrated = settings->kernel == OMT_KERNEL_CALIBRATED};
    int err = check_lifetimes(settings, error);
    if (!err)
        err = check_unused(settings, error);
    if (err)
        return err;
    if (tracer->calibrated) {
        err = omt_curve_from_points(&tracer->curve, points->x, points->y, points->count, error);
        tracer->memory = omt_memory_exponential(tracer->curve.tau_s);
    } else {
        err = make_memory(settings, points, &tracer->memory, error);
        if (!err) {
            omt_memory_normalise(&tracer->memory, settings->prompt_share);
            err = omt_curve_from_memory(&tracer->curve, &tracer->memory, error);
        }
    }
    if (err && settings->file[0])
        omt_error_prefix(error, "%s", settings->file);
    return err;
}
