/* Finds step, warm-up and reach by integrating the error that each would cause over the memory kernel. */
#include "plan.h"

#include <stdlib.h>

enum { AGES = 4096, MAX_STEPS = 1 << 22, MAX_ANOMALOUS_STEPS = 1 << 18 };

static const double STEP_BIAS = 2e-3;    /* as a share of R, and of the D inferred from it */
static const double WARM_UP_BIAS = 1e-4; /* as a share of R */
static const double STRAY_SHARE = 3e-4;  /* of the memory, that comes from beyond the reach */
static const double LEAST_WARM_UP_TAU = 8;

/* Between two samples of an exposure, the fringe may fade or turn by this much and the memory may age by this
 * much. Sampling then adds about 1% to the variance. */
static const double SAMPLE_FADING = 0.3, SAMPLE_TAU = 0.25;

typedef struct {
    double diffusion_um2_per_s, q_rad_per_um, speed_um_per_s;
} motion;

typedef struct {
    const omt_rig *rig;
    motion fastest, slowest;
    double age_s[AGES], share[AGES]; /* a quadrature of the kernel, without its prompt part */
} survey;

/* The variance of a displacement along one axis, over 2 D. */
static double span_s(const omt_rig *rig, double time_s)
{
    const omt_simulate_settings *simulate = &rig->settings.simulate;
    if (simulate->transport == OMT_TRANSPORT_ANOMALOUS)
        return rig->memory.tau_s * pow(time_s / rig->memory.tau_s, simulate->anomalous_exponent);
    if (simulate->transport == OMT_TRANSPORT_CONFINED && rig->scene.typical_um2_per_s > 0) {
        double relaxation_s = pow(simulate->confined_size_um, 2) / rig->scene.typical_um2_per_s;
        return -relaxation_s * expm1(-time_s / relaxation_s);
    }
    return time_s;
}

/* The fringe that a tracer saw this long ago has, on average, shrunk by exp(-fading). */
static double complex fading(const survey *s, motion m, double age_s)
{
    return m.q_rad_per_um *
           (m.q_rad_per_um * m.diffusion_um2_per_s * span_s(s->rig, age_s) + I * m.speed_um_per_s * age_s);
}

static double complex response(const survey *s, motion m)
{
    double complex sum = 0;
    for (int i = 0; i < AGES; i++)
        sum += s->share[i] * cexp(-fading(s, m, s->age_s[i]));
    return sum;
}

/* The largest x up to `high` whose measure, which grows with x, is within the limit. */
static double largest(const survey *s, double (*measure)(const survey *, double), double limit, double high)
{
    if (measure(s, high) <= limit)
        return high;
    double low = 1e-12 * high;
    while (high > 1.002 * low) {
        double middle = sqrt(low * high);
        if (measure(s, middle) <= limit)
            low = middle;
        else
            high = middle;
    }
    return low;
}

static double fading_over(const survey *s, double time_s)
{
    return cabs(fading(s, s->fastest, time_s));
}

/* The error in R from joining the light at the steps' ends by straight lines. */
static double step_error(const survey *s, double step_s)
{
    double complex sum = 0;
    for (int i = 0; i < AGES; i++) {
        double steps = floor(s->age_s[i] / step_s), part = s->age_s[i] / step_s - steps;
        sum += s->share[i] * ((1 - part) * cexp(-fading(s, s->fastest, steps * step_s)) +
                              part * cexp(-fading(s, s->fastest, (steps + 1) * step_s)) -
                              cexp(-fading(s, s->fastest, s->age_s[i])));
    }
    return cabs(sum);
}

static double hop_px(const survey *s, double step_s)
{
    return (sqrt(2 * s->fastest.diffusion_um2_per_s * span_s(s->rig, step_s)) +
            s->fastest.speed_um_per_s * step_s) /
           s->rig->settings.camera.pixel_size_um;
}

static double longest_step_s(const survey *s)
{
    motion faster = s->fastest;
    faster.diffusion_um2_per_s *= 1.01;
    double complex r = response(s, s->fastest);
    /* How far R moves with log D. The floor, reached near Omega = 0.05, keeps slow tracers affordable. */
    double leverage = fmax(cabs(response(s, faster) - r) / 0.01, 0.05 * cabs(r));
    double step_s =
        largest(s, step_error, STEP_BIAS * fmin(cabs(r), leverage), SAMPLE_TAU / 2 * s->rig->memory.tau_s);
    const omt_scene *scene = &s->rig->scene;
    if (!scene->kind->detail)
        return step_s;
    return largest(s, hop_px, fmin(omt_scene_detail_px(scene, 0), omt_scene_detail_px(scene, 1)) / 2, step_s);
}

static double warm_up_s(const survey *s)
{
    if (!s->rig->memory.terms || (s->fastest.diffusion_um2_per_s == 0 && s->fastest.speed_um_per_s == 0))
        return 0;
    double allowed = WARM_UP_BIAS * cabs(response(s, s->slowest)), missed = 0;
    int i = AGES - 1;
    for (; i > 0 && missed <= allowed; i--)
        missed += fabs(s->share[i]) * exp(-creal(fading(s, s->slowest, s->age_s[i])));
    return fmax(s->age_s[i + 1], LEAST_WARM_UP_TAU * s->rig->memory.tau_s);
}

/* The share of the memory that was gathered beyond a straight line, 1/nearness away and upstream. */
static double stray_share(const survey *s, double nearness_per_um)
{
    double sum = 0;
    for (int i = 0; i < AGES; i++) {
        double gap_um = 1 / nearness_per_um - s->fastest.speed_um_per_s * s->age_s[i];
        double spread_um = sqrt(4 * s->fastest.diffusion_um2_per_s * span_s(s->rig, s->age_s[i]));
        sum += fabs(s->share[i]) * (spread_um > 0 ? erfc(gap_um / spread_um) / 2 : gap_um < 0);
    }
    return sum;
}

static void find_extremes(survey *s)
{
    const omt_rig *rig = s->rig;
    double speed_um_per_s = hypot(rig->drift_um_per_s[0], rig->drift_um_per_s[1]);
    s->fastest = (motion){rig->scene.most_um2_per_s, 2 * M_PI / rig->shortest_period_um, speed_um_per_s};
    s->slowest = (motion){rig->scene.least_um2_per_s, 2 * M_PI / rig->longest_period_um, 0};
}

/* Ages are evenly spaced in their logarithm. */
static void sample_kernel(survey *s)
{
    const omt_memory *memory = &s->rig->memory;
    double first_s = largest(s, fading_over, SAMPLE_FADING, memory->tau_s), last_s = memory->tau_s;
    for (int j = 0; j < memory->terms; j++) {
        first_s = fmin(first_s, 1 / memory->rate_per_s[j]);
        last_s = fmax(last_s, 1 / memory->rate_per_s[j]);
    }
    first_s *= 1e-4, last_s *= 20;
    double spacing = log(last_s / first_s) / AGES;
    for (int i = 0; i < AGES; i++) {
        double age_s = s->age_s[i] = first_s * exp(spacing * i);
        for (int j = 0; j < memory->terms; j++) {
            double decay = memory->rate_per_s[j] * age_s;
            s->share[i] += memory->weight[j] * decay * exp(-decay) * spacing;
        }
    }
}

static omt_leg make_leg(const omt_rig *rig, double steps, double step_s)
{
    omt_leg leg = {.steps = (int)steps, .step_s = step_s, .span_s = span_s(rig, step_s)};
    for (int j = 0; j < rig->memory.terms; j++) {
        double decay = rig->memory.rate_per_s[j] * step_s, loss = -expm1(-decay);
        leg.loss[j] = loss;
        leg.late[j] = decay > 1e-5 ? 1 / loss - 1 / decay : 0.5;
    }
    return leg;
}

static double count_samples(const survey *s, double step_s)
{
    const omt_rig *rig = s->rig;
    if (s->fastest.diffusion_um2_per_s == 0 && s->fastest.speed_um_per_s == 0 && !rig->memory.terms)
        return 1;
    double interval_s = largest(s, fading_over, SAMPLE_FADING, SAMPLE_TAU * rig->memory.tau_s);
    double intervals =
        rig->settings.camera.exposure_s / (2 * step_s * fmax(1, floor(interval_s / (2 * step_s))));
    /* A short exposure needs closer samples, or its two ends would show in the variance. */
    return ceil(fmax(intervals, sqrt(20 * intervals)));
}

static int lay_out(omt_plan *plan, const survey *s, omt_error *error)
{
    const omt_rig *rig = s->rig;
    double exposure_s = rig->settings.camera.exposure_s, settle_s = rig->settings.pattern.settle_s;
    double step_s = longest_step_s(s), samples = count_samples(s, step_s);
    double exposure = samples * (samples > 1 ? 2 * ceil(exposure_s / samples / (2 * step_s) - 1e-9) : 2);
    /* Anomalous steps are correlated, and can be drawn only if all are equally long. */
    bool equal = rig->settings.simulate.transport == OMT_TRANSPORT_ANOMALOUS;
    if (equal)
        step_s = exposure_s / exposure;
    double warm_up = ceil(warm_up_s(s) / step_s);
    double settle = equal ? round(settle_s / step_s) : ceil(settle_s / step_s);
    int frames = omt_layout_set_size(&rig->settings.pattern), limit = equal ? MAX_ANOMALOUS_STEPS : MAX_STEPS;
    double steps = warm_up + frames * exposure + (frames - 1) * settle;
    if (!(steps <= limit))
        return OMT_FAIL(
            error, OMT_ELIMIT,
            "a set would take %.3g time steps of %.3g s, and the limit is %d; shorten camera.exposure_s or "
            "pattern.settle_s, lower simulate.diffusion_um2_per_s, or use fewer frames a set",
            steps, step_s, limit);
    plan->warm_up = make_leg(rig, warm_up, step_s);
    plan->settle = make_leg(rig, settle, equal || settle == 0 ? step_s : settle_s / settle);
    plan->exposure = make_leg(rig, exposure, exposure_s / exposure);
    plan->samples = (int)samples;
    plan->steps = (int)steps;
    double pixel_um = rig->settings.camera.pixel_size_um;
    /* No single step, of at most 6.7 standard deviations, goes further either. */
    plan->reach_px =
        fmax(1 / largest(s, stray_share, STRAY_SHARE, 1 / pixel_um) / pixel_um, 7 * hop_px(s, step_s));
    return 0;
}

int omt_plan_make(omt_plan *plan, const omt_rig *rig, omt_error *error)
{
    survey *s = calloc(1, sizeof *s);
    if (!s)
        return OMT_FAIL_MEMORY(error);
    s->rig = rig;
    find_extremes(s);
    sample_kernel(s);
    int err = lay_out(plan, s, error);
    free(s);
    return err;
}
