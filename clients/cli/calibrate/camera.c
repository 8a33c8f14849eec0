/* omt calibrate camera: dark and flat stacks to maps of the pixels. */
#include <math.h>
#include <stdlib.h>

#include "../terminal.h"
#include "calibrate.h"
#include "demod/pattern.h"
#include "io/camera_file.h"
#include "io/figure/notation.h"
#include "io/figure/plot.h"
#include "io/stack/feed.h"
#include "model/calibration/pixel_maps.h"
#include "model/calibration/smooth.h"

enum { OFFSET, VARIANCE, PLOT, SETTINGS, GAIN, FILE_COUNT, GOOD_DARK_FRAMES = 100 };
static const char *const FILES[FILE_COUNT] = {"offset.tif", "variance.tif", "camera.png", "camera.ini",
                                              "gain.tif"};
static const double MOST_STRIPE_CONTRAST = 0.01;
/* Shorter stripes are the sensor's own, as from an amplifier for every other column. */
static const double SHORTEST_STRIPES_PX = 2.2;

typedef struct {
    omt_calibration *calibration;
    double smooth_px;
    omt_stack *dark, *flat;
    omt_tally tally;
    omt_pixel_maps maps;
} job;

/* A dead column would pass for stripes of any period, so the image is mended first. */
static int check_stripes(float *light, const omt_pixel_maps *maps, omt_error *error)
{
    omt_image_mend(light, maps->width, maps->height);
    const omt_image image = {maps->width, maps->height, OMT_FLOAT32, light}, *images = &image;
    double q[2];
    int err = omt_pattern_find(&images, &(double){0}, 1, 0, q, NULL);
    if (err)
        return err == OMT_ENOTFOUND ? 0 : OMT_FAIL_MEMORY(error);
    double period_px = 2 * M_PI / hypot(q[0], q[1]), contrast = cabs(omt_pattern_phasor(&image, 0, q));
    if (period_px > SHORTEST_STRIPES_PX && contrast > MOST_STRIPE_CONTRAST)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the flat has stripes, with a period of %.3g px and a contrast of %.2g%%, which "
                        "would be taken for the pixels' gain; turn off the pattern, and use a steady lamp",
                        period_px, 100 * contrast);
    return 0;
}

static int take_frame(void *user, omt_frame *frame, omt_error *error)
{
    return omt_tally_add(user, &frame->image, error);
}

static int gather(job *j, omt_stack *stack, omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    omt_warnings_merge(j->calibration->warnings, info->warnings);
    double saturation_adu =
        fmin(j->calibration->arguments->settings.camera.saturation_adu, info->stored_maximum);
    omt_tally_clear(&j->tally);
    if (omt_tally_init(&j->tally, info->width, info->height, saturation_adu, j->maps.offset_adu))
        return OMT_FAIL_MEMORY(error);
    omt_feed feed = {
        .take = take_frame, .user = &j->tally, .follower = omt_progress_follow(&(omt_progress){0})};
    return omt_feed_play(&feed, stack, error);
}

/* A pattern that steps shows in one frame, and a faint one that stands still in the mean. */
static int measure_flat(job *j, omt_error *error)
{
    int err = gather(j, j->flat, error);
    if (!err)
        err = omt_pixel_maps_check_flat(&j->maps, &j->tally, error);
    if (!err)
        err = check_stripes(j->tally.values, &j->maps, error);
    if (!err)
        err = check_stripes(omt_tally_show_mean(&j->tally), &j->maps, error);
    double excess_noise = j->calibration->arguments->settings.camera.excess_noise;
    return err ? err : omt_pixel_maps_add_flat(&j->maps, &j->tally, excess_noise, j->smooth_px, error);
}

static int check_stack(const omt_stack *stack, const omt_stack *dark, const char *name, int least_frames,
                       omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack), *model = omt_stack_get_info(dark);
    if (info->frames < least_frames)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the %s stack is too short: it has %lld frames, and needs at least %d; take a few hundred", name,
            (long long)info->frames, least_frames);
    if (info->width != model->width || info->height != model->height || info->type != model->type)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the flat is %d x %d %s, but the dark stack %d x %d %s; take both with the same "
                        "region, binning and readout",
                        info->width, info->height, info->stored_type, model->width, model->height,
                        model->stored_type);
    if (info->width < OMT_LEAST_SENSOR_SIDE_PX || info->height < OMT_LEAST_SENSOR_SIDE_PX)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the frames are %d x %d; use a region of at least %d pixels a side", info->width,
                        info->height, OMT_LEAST_SENSOR_SIDE_PX);
    return 0;
}

/* The files of a repeatable option are one recording. */
static int open_stack(const omt_arguments *arguments, const char *option, omt_stack **stack, omt_error *error)
{
    omt_stack_choice choice;
    if (omt_option_require(arguments, option, NULL, error) || omt_option_choice(arguments, &choice, error))
        return OMT_EUSAGE;
    int count;
    const char **paths = omt_option_list(arguments, option, &count);
    int err = paths ? omt_stack_open(stack, paths, count, &choice, error) : OMT_FAIL_MEMORY(error);
    free(paths);
    return err;
}

static int open_stacks(job *j, omt_error *error)
{
    const omt_calibration *c = j->calibration;
    if (omt_option_number(c->arguments, "smooth-px", &j->smooth_px, error) || j->smooth_px < 2 ||
        j->smooth_px > 256)
        return OMT_FAIL(error, OMT_EUSAGE, "--smooth-px needs a number from 2 to 256");
    int err = open_stack(c->arguments, "dark", &j->dark, error);
    if (!err)
        err = check_stack(j->dark, j->dark, "dark", OMT_LEAST_DARK_FRAMES, error);
    if (err || !omt_option_text(c->arguments, "flat"))
        return err;
    err = open_stack(c->arguments, "flat", &j->flat, error);
    return err ? err : check_stack(j->flat, j->dark, "flat", OMT_LEAST_FLAT_FRAMES, error);
}

static int save_plot(const job *j, const char *path, omt_error *error)
{
    const omt_pixel_maps *m = &j->maps;
    float *gain = j->tally.values;
    for (size_t i = 0; j->flat && i < (size_t)m->width * m->height; i++)
        gain[i] = m->gain_e_per_adu[i] > 0 ? m->gain_e_per_adu[i] : NAN;
    const omt_plot_map maps[] = {{m->height, m->width, m->offset_adu, .unit = "counts"},
                                 {m->height, m->width, m->variance_adu2, .unit = "counts^2"},
                                 {m->height, m->width, gain, .unit = "e-/count"}};
    double excess_noise = j->calibration->arguments->settings.camera.excess_noise;
    double level[] = {0, 1.1 * fmax(m->level_adu, m->transfer_level_adu[OMT_TRANSFER_BINS - 1])};
    double variance[] = {0, j->flat ? level[1] * excess_noise / m->gain : 0};
    const omt_plot_series series[] = {{"the gain found", OMT_PLOT_LINE, 2, 2, level, variance, NULL},
                                      {"pixels, grouped by light", OMT_PLOT_POINTS, 1, OMT_TRANSFER_BINS,
                                       m->transfer_level_adu, m->transfer_variance_adu2, NULL}};
    const omt_plot_panel panels[] = {{.title = "Offset", .map = &maps[0]},
                                     {.title = "Dark variance", .map = &maps[1]},
                                     {.title = "Gain", .map = &maps[2]},
                                     {"Photon transfer", .x = {.label = "mean above the offset (counts)"},
                                      .y = {.label = "variance above the dark (counts²)"}, 2, series}};
    return omt_plot_save(path, &(omt_plot_figure){"The camera's pixels", 2, j->flat ? 4 : 2, panels}, error);
}

static int save_maps(const job *j, omt_error *error)
{
    const omt_pixel_maps *m = &j->maps;
    const omt_folder *folder = j->calibration->folder;
    int err = omt_camera_file_write(omt_folder_draft_path(folder, FILES[OFFSET]), OMT_CAMERA_OFFSET,
                                    m->offset_adu, m->width, m->height, error);
    if (!err)
        err = omt_camera_file_write(omt_folder_draft_path(folder, FILES[VARIANCE]), OMT_CAMERA_VARIANCE,
                                    m->variance_adu2, m->width, m->height, error);
    if (!err && j->flat)
        err = omt_camera_file_write(omt_folder_draft_path(folder, FILES[GAIN]), OMT_CAMERA_GAIN,
                                    m->gain_e_per_adu, m->width, m->height, error);
    return err ? err : save_plot(j, omt_folder_draft_path(folder, FILES[PLOT]), error);
}

/* A number for both the report and the settings, where six digits are plenty. */
static void set_number(omt_calibration *c, json_t *camera, const char *key, double value)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.6g", value);
    omt_calibration_note(c, key, value);
    if (!isnan(value))
        json_object_set_new(camera, key, json_string(digits));
}

static void describe_flat(omt_calibration *c, const omt_pixel_maps *m, json_t *camera)
{
    json_object_set_new(camera, "gain_file", json_string(FILES[GAIN]));
    set_number(c, camera, "gain_e_per_adu", m->gain);
    set_number(c, camera, "excess_noise", c->arguments->settings.camera.excess_noise);
    omt_calibration_note(c, "gain_sigma_e_per_adu", m->gain_sigma);
    omt_calibration_note(c, "gain_spread", m->gain_spread);
    omt_calibration_note(c, "gain_noise", m->gain_noise);
    omt_calibration_note(c, "flicker", m->flicker);
    json_object_set_new(c->report, "unusable_pixels", json_integer((json_int_t)m->unusable));
    if (m->gain_spread < M_SQRT2 * m->gain_noise)
        omt_warn(c->warnings, "gain_map_noisy",
                 "The gain map's own noise, %.2g%%, is more than the pixels truly differ. Take more flat "
                 "frames, unless you need the map only for its unusable pixels.",
                 100 * m->gain_noise);
    if (m->unlit)
        omt_warn(c->warnings, "unlit",
                 "%zu pixels are dark in the flat, or near the edge of its light, and keep the overall gain.",
                 m->unlit);
}

/* The engine adds the rounding to camera.read_noise_e, so here it is taken off. */
static void describe(const job *j)
{
    omt_calibration *c = j->calibration;
    const omt_pixel_maps *m = &j->maps;
    json_t *camera = json_pack("{s:s, s:s}", "offset_file", FILES[OFFSET], "variance_file", FILES[VARIANCE]);
    double rounding = omt_stack_get_info(j->dark)->type == OMT_FLOAT32 ? 0 : 1.0 / 12;
    double noise_adu = sqrt(fmax(m->mean_variance_adu2 - rounding, 0));
    if (j->flat)
        describe_flat(c, m, camera);
    set_number(c, camera, "offset_adu", m->mean_offset_adu);
    set_number(c, camera, "read_noise_e",
               noise_adu * (j->flat ? m->gain : c->arguments->settings.camera.gain_e_per_adu));
    omt_calibration_note(c, "read_noise_adu", noise_adu);
    json_object_set_new(c->settings, "camera", camera);
    if (m->dark_frames < GOOD_DARK_FRAMES)
        omt_warn(c->warnings, "few_dark_frames",
                 "From %lld dark frames each pixel's variance is only known to %.0f%%. Take a few hundred.",
                 (long long)m->dark_frames, 100 * sqrt(2 / (double)(m->dark_frames - 1)));
}

static int calibrate_camera(omt_calibration *c, omt_error *error)
{
    job j = {.calibration = c, .smooth_px = 8};
    int err = open_stacks(&j, error);
    const char *names[] = {
        FILES[OFFSET], FILES[VARIANCE], FILES[PLOT], FILES[SETTINGS], j.flat ? FILES[GAIN] : NULL, NULL};
    if (!err)
        err = omt_calibration_begin(c, names, error);
    if (!err)
        err = gather(&j, j.dark, error);
    if (!err)
        err = omt_pixel_maps_from_dark(&j.maps, &j.tally, error);
    if (!err && j.flat)
        err = measure_flat(&j, error);
    if (!err)
        err = save_maps(&j, error);
    if (!err)
        describe(&j);
    omt_pixel_maps_clear(&j.maps);
    omt_tally_clear(&j.tally);
    omt_stack_close(&j.flat);
    omt_stack_close(&j.dark);
    return err;
}

static void print_camera(const json_t *report)
{
    double gain = omt_json_get_number(report, "gain_e_per_adu"),
           noise_e = omt_json_get_number(report, "read_noise_e");
    printf("offset      %.2f counts\n", omt_json_get_number(report, "offset_adu"));
    printf("read noise  %.3g counts", omt_json_get_number(report, "read_noise_adu"));
    if (!isnan(noise_e))
        printf(", or %.3g electrons", noise_e);
    putchar('\n');
    if (isnan(gain))
        return;
    printf("gain        %s electrons per count\n",
           omt_notation_estimate(gain, omt_json_get_number(report, "gain_sigma_e_per_adu")).text);
    printf("its map     spread %.2g%%, noise %.2g%%, %.0f unusable pixels\n",
           100 * omt_json_get_number(report, "gain_spread"), 100 * omt_json_get_number(report, "gain_noise"),
           omt_json_get_number(report, "unusable_pixels"));
}

const omt_calibration_kind OMT_CALIBRATE_CAMERA = {
    .name = "camera",
    .usage = "--dark FILE [--flat FILE]",
    .options = {"dark", "flat", "smooth-px", OMT_STACK_OPTION_NAMES, OMT_CALIBRATION_OPTION_NAMES},
    .run = calibrate_camera,
    .print = print_camera,
    .settings_file = "camera.ini"};
