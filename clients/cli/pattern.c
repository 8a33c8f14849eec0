/* omt pattern: the stripes in the first set of a recording. */
#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "base/layout.h"
#include "base/reference.h"
#include "command.h"
#include "demod/pattern.h"
#include "io/figure/map_range.h"
#include "pipeline/slot.h"
#include "terminal.h"

enum { PICTURE_SIDE = 256 };

/* A spectrum, shrunk and centred for drawing. */
typedef struct {
    float values[PICTURE_SIDE * PICTURE_SIDE];
    omt_plot_glyph peaks[2];
    omt_plot_map map;
    char title[80];
} picture;

typedef struct {
    const omt_settings *settings;
    double pixel_size_um, offset_adu;
    int size;
    omt_frame *frames;
    picture *pictures; /* NULL unless a plot is wanted */
    json_t *patterns, *warnings;
} job;

/* Each dot shows the strongest of its bins, so that no peak falls between dots. */
static void draw_spectrum(picture *p, const omt_spectrum *spectrum, const double *q)
{
    int width = (int)fmin(spectrum->width, PICTURE_SIDE), height = (int)fmin(spectrum->height, PICTURE_SIDE);
    float top = 1e-30F;
    for (int y = 0; y < spectrum->height; y++)
        for (int x = 0; x < spectrum->width; x++) {
            int row = (y + spectrum->height / 2) % spectrum->height * height / spectrum->height;
            int column = (x + spectrum->width / 2) % spectrum->width * width / spectrum->width;
            float *dot = &p->values[row * width + column];
            *dot = fmaxf(*dot, spectrum->power[(size_t)y * spectrum->width + x]);
            top = fmaxf(top, *dot);
        }
    for (int i = 0; i < width * height; i++)
        p->values[i] = 10 * log10f(p->values[i] / top + 1e-12F);
    p->map = (omt_plot_map){height, width, p->values, "dB", .scale = OMT_SCALE_EMBER, .glyphs = p->peaks};
    p->map.low = omt_map_range_find(&p->map).low;
    for (int sign = -1; q && sign <= 1; sign += 2)
        p->peaks[p->map.glyph_count++] =
            (omt_plot_glyph){floor(width / 2.0) + sign * q[0] / (2 * M_PI) * width,
                             floor(height / 2.0) + sign * q[1] / (2 * M_PI) * height,
                             fmax(width, height) / 16, fmax(width, height) / 16, 0};
    if (q)
        snprintf(p->title, sizeof p->title, "%.3f px at %.2f°", 2 * M_PI / hypot(q[0], q[1]),
                 atan2(q[1], q[0]) * 180 / M_PI);
    else
        snprintf(p->title, sizeof p->title, "no stripes found");
}

static void add_pattern(job *j, int wavevector, const omt_image *const *images, int count, const double q[2])
{
    json_t *pattern = omt_wavevector_describe(q, j->pixel_size_um), *phases = json_array();
    double contrast = 0;
    for (int k = 0; k < count; k++) {
        double complex phasor = omt_pattern_phasor(images[k], j->offset_adu, q);
        json_array_append_new(phases, omt_json_number(carg(phasor)));
        contrast += cabs(phasor) / count;
    }
    json_object_set_new(pattern, "phases_rad", phases);
    omt_json_set_number(pattern, "contrast", contrast);
    json_array_append_new(j->patterns, pattern);

    omt_slot declared = {.pixel_size_um = j->pixel_size_um,
                         .period_um = omt_layout_period_um(&j->settings->pattern, wavevector),
                         .angle_deg = omt_layout_angle_deg(&j->settings->pattern, wavevector)};
    if (omt_slot_misfit(&declared, q) > OMT_NOTABLE_MISFIT)
        omt_warn(j->warnings, "not_as_declared",
                 "Wavevector %d is %.1f%% off the one in the [pattern] settings.", wavevector,
                 100 * omt_slot_misfit(&declared, q));
}

static int find_wavevector(job *j, int wavevector, omt_error *error)
{
    const omt_image *images[OMT_MAX_SET_SIZE];
    double phases[OMT_MAX_SET_SIZE], q[2];
    int count = 0;
    for (int k = 0; k < j->size; k++) {
        omt_layout_slot slot = omt_layout_slot_at(&j->settings->pattern, k);
        if (slot.wavevector == wavevector) {
            images[count] = &j->frames[k].image;
            phases[count++] = slot.phase_rad;
        }
    }
    omt_spectrum spectrum;
    int err = omt_pattern_find(images, phases, count, j->offset_adu, q, &spectrum);
    if (j->pictures && err != OMT_ENOMEM)
        draw_spectrum(&j->pictures[wavevector], &spectrum, err ? NULL : q);
    free(spectrum.power);
    if (err == OMT_ENOTFOUND)
        return OMT_FAIL(error, err, OMT_NO_STRIPES, wavevector);
    if (err)
        return OMT_FAIL_MEMORY(error);
    add_pattern(j, wavevector, images, count, q);
    return 0;
}

static int read_set(job *j, omt_stack *stack, omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    int first = j->settings->pattern.first_frame;
    if (info->frames - first < j->size)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the recording has %lld frames, but one set needs %d; check the [pattern] settings",
                        (long long)info->frames, j->size);
    if ((double)j->size * info->width * info->height * (double)omt_pixel_bytes(info->type) >
        OMT_MAX_SET_BYTES)
        return OMT_FAIL(error, OMT_ELIMIT, "one set is past the limit of %llu MiB; crop the frames",
                        OMT_MAX_SET_BYTES >> 20);
    omt_warnings_merge(j->warnings, info->warnings);
    j->pixel_size_um =
        isnan(j->settings->camera.pixel_size_um) ? info->pixel_size_um : j->settings->camera.pixel_size_um;
    int err = 0;
    for (int skipped = 0; !err && skipped < first; skipped++) {
        err = omt_stack_read(stack, j->frames, error);
        omt_frame_release(j->frames);
    }
    for (int k = 0; !err && k < j->size; k++)
        err = omt_stack_read(stack, &j->frames[k], error);
    return err;
}

static int save_plot(const job *j, int count, const char *path, omt_error *error)
{
    omt_plot_panel panels[OMT_PLOT_MAX_PANELS];
    count = count < OMT_PLOT_MAX_PANELS ? count : OMT_PLOT_MAX_PANELS;
    for (int i = 0; i < count; i++)
        panels[i] = (omt_plot_panel){.title = j->pictures[i].title, .map = &j->pictures[i].map};
    return omt_plot_save(path, &(omt_plot_figure){"Power spectra, to Nyquist", 0, count, panels}, error);
}

/* The plot is drawn also when no stripes are found, since it then helps most. */
static int find_all(job *j, const char *plot, omt_error *error)
{
    int err = 0, tried = 0;
    while (!err && tried < omt_layout_wavevectors(&j->settings->pattern))
        err = find_wavevector(j, tried++, error);
    int plot_err = plot && (!err || err == OMT_ENOTFOUND) ? save_plot(j, tried, plot, error) : 0;
    return plot_err ? plot_err : err;
}

static void print_patterns(const json_t *report)
{
    const json_t *patterns = json_object_get(report, "patterns");
    puts("   period_px  period_um  angle_deg  contrast  phases_rad");
    for (size_t i = 0; i < json_array_size(patterns); i++) {
        const json_t *p = json_array_get(patterns, i), *phases = json_object_get(p, "phases_rad");
        char period_um[32] = "unknown";
        if (!isnan(omt_json_get_number(p, "period_um")))
            snprintf(period_um, sizeof period_um, "%.5g", omt_json_get_number(p, "period_um"));
        printf("%-2zu %9.4f  %9s  %9.3f  %8.3f ", i, omt_json_get_number(p, "period_px"), period_um,
               omt_json_get_number(p, "angle_deg"), omt_json_get_number(p, "contrast"));
        for (size_t k = 0; k < json_array_size(phases); k++)
            printf(" %6.3f", json_number_value(json_array_get(phases, k)));
        putchar('\n');
    }
    omt_print_warnings(json_object_get(report, "warnings"));
}

static int find_patterns(const omt_arguments *arguments, omt_error *error)
{
    const omt_settings *settings = &arguments->settings;
    const char *plot = omt_option_text(arguments, "plot");
    json_t *report = json_pack("{s:i, s:[], s:[]}", "version", 1, "patterns", "warnings");
    job j = {.settings = settings,
             .offset_adu = isnan(settings->camera.offset_adu) ? 0 : settings->camera.offset_adu,
             .size = omt_layout_set_size(&settings->pattern),
             .frames = calloc(OMT_MAX_SET_SIZE, sizeof *j.frames),
             .pictures = plot ? calloc(omt_layout_wavevectors(&settings->pattern), sizeof *j.pictures) : NULL,
             .patterns = json_object_get(report, "patterns"),
             .warnings = json_object_get(report, "warnings")};
    omt_stack_choice choice;
    omt_stack *stack = NULL;
    int err = j.frames && (!plot || j.pictures) ? omt_option_choice(arguments, &choice, error)
                                                : OMT_FAIL_MEMORY(error);
    if (!err)
        err = omt_option_check_target(arguments, plot, error);
    if (!err)
        err = omt_stack_open(&stack, arguments->operands, arguments->operand_count, &choice, error);
    if (!err)
        err = read_set(&j, stack, error);
    if (!err)
        err = find_all(&j, plot, error);
    if (!err)
        (omt_option_text(arguments, "json") ? omt_print_json : print_patterns)(report);
    for (int k = 0; j.frames && k < j.size; k++)
        omt_frame_release(&j.frames[k]);
    omt_stack_close(&stack);
    free(j.frames);
    free(j.pictures);
    json_decref(report);
    return err;
}

const omt_subcommand OMT_PATTERN = {
    .name = "pattern",
    .usage = "FILE... [--json] [--plot FILE]",
    .summary = "Find the stripes' periods, angles and phases in a recording",
    .details =
        "It needs only the counts, as in --set pattern.directions=3 --set pattern.phases=5, and reads the\n"
        "first set. The contrast is too low unless camera.offset_adu is set.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {OMT_OPTION_JSON,
                {"plot", "FILE", "draw the spectra as a PNG, with the peaks marked"},
                OMT_OPTION_FORCE,
                OMT_OPTIONS_STACK},
    .run = find_patterns};
