#include "correction.h"

#include <math.h>
#include <stdlib.h>

#include "offset.h"

/* Each is NULL where there is no such map. */
typedef struct {
    const float *offset, *gain, *variance, *mask, *background;
    double background_adu;
    int background_frames;
} sources;

/* Fills the offset and gain of one pixel, and returns its variance without the sample's light. */
static float combine_pixel(omt_correction *c, const sources *s, const omt_sensor *typical,
                           double plain_offset, size_t i)
{
    double dark = s->offset ? s->offset[i] : plain_offset,
           gain = s->gain ? s->gain[i] : typical->gain_e_per_adu;
    double subtracted = s->background ? s->background[i] : dark + s->background_adu;
    double variance = s->variance ? s->variance[i] * gain * gain * (1 + c->dark_noise_share) : 0;
    if (s->background)
        variance += typical->excess_noise * gain * (subtracted - dark) * (1 + 1.0 / s->background_frames);
    bool usable = isfinite(subtracted + variance + gain) && gain > 0 && (!s->mask || fabsf(s->mask[i]) > 0);
    c->offset_map[i] = usable ? subtracted - c->camera.offset_adu : 0;
    c->gain_map[i] = usable ? gain / typical->gain_e_per_adu : 0;
    c->mask[i] = usable;
    return usable ? variance : 0;
}

static int make_maps(omt_correction *c, const sources *s, const omt_method *method, double plain_offset,
                     const omt_window *window)
{
    size_t pixels = (size_t)window->width * window->height;
    float *variance = malloc(pixels * sizeof *variance);
    c->offset_map = omt_floats_allocate(pixels);
    c->gain_map = omt_floats_allocate(pixels);
    c->mask = malloc(pixels * sizeof(float));
    bool made = variance && c->offset_map && c->gain_map && c->mask, masked = false;
    omt_sensor typical = omt_sensor_resolve(&c->camera, OMT_FLOAT32);
    for (size_t i = 0; made && i < pixels; i++) {
        variance[i] = combine_pixel(c, s, &typical, plain_offset, i);
        masked |= c->mask[i] == 0;
    }
    if (!masked) {
        free(c->mask);
        c->mask = NULL;
    }
    if (made && (s->variance || s->background))
        made =
            (c->floor_map = omt_window_average_variance(window, &method->kernels, variance, c->mask)) != NULL;
    free(variance);
    return made ? 0 : OMT_ENOMEM;
}

int omt_correction_init(omt_correction *correction, const omt_method *method,
                        const omt_camera_settings *camera, omt_role role, const omt_plane *dark,
                        const omt_window *window, omt_error *error)
{
    const omt_settings *settings = &method->settings;
    const omt_plane *planes = method->planes, *offset = &planes[OMT_PLANE_OFFSET];
    bool sample = role == OMT_ROLE_SAMPLE;
    if (omt_offset_is_from_dark(method, dark, window->width, window->height))
        offset = dark;
    const omt_plane *background =
        &planes[sample ? OMT_PLANE_SAMPLE_BACKGROUND : OMT_PLANE_REFERENCE_BACKGROUND];
    double level = fmax(sample ? settings->background.sample_adu : settings->background.reference_adu, 0);
    sources s = {offset->values,
                 planes[OMT_PLANE_GAIN].values,
                 planes[OMT_PLANE_VARIANCE].values,
                 planes[OMT_PLANE_MASK].values,
                 background->values,
                 level,
                 background->frames};

    /* Single tracers can light single pixels. */
    bool grainy =
        !isnan(sample ? settings->tracer.density_per_um2 : settings->tracer.reference_density_per_um2);
    int hot_pixels = settings->camera.hot_pixels;
    omt_sensor plain = omt_sensor_resolve(camera, OMT_FLOAT32);
    omt_correction *c = correction;
    *c = (omt_correction){.camera = *camera,
                          .repairs_hot =
                              hot_pixels == OMT_HOT_REPAIR || (hot_pixels == OMT_HOT_AUTO && !grainy),
                          .background_e = level * plain.gain_e_per_adu,
                          .dark_noise_share = offset == dark || offset->frames > 1 ? 1.0 / offset->frames : 0,
                          .has_variance_map = s.variance != NULL};
    int err = omt_planes_check_size(planes, window->width, window->height, error);
    if (err)
        return err;
    c->camera.offset_adu = s.background
                               ? omt_plane_median(background, false)
                               : level + (s.offset ? omt_plane_median(offset, false) : plain.offset_adu);
    bool mapped = s.offset || s.gain || s.variance || s.mask || s.background;
    return mapped && make_maps(c, &s, method, plain.offset_adu, window) ? OMT_FAIL_MEMORY(error) : 0;
}

void omt_correction_survey(omt_correction *correction, int width, int height)
{
    omt_correction *c = correction;
    size_t strips = width / OMT_STRIP_PX;
    if (!c->gain_map || !strips || !(c->mapped_strips = calloc(strips, height)))
        return;
    for (size_t strip = 0; strip < strips * height; strip++) {
        size_t first = strip / strips * width + strip % strips * OMT_STRIP_PX;
        for (size_t i = first; i < first + OMT_STRIP_PX; i++)
            c->mapped_strips[strip] |=
                (c->gain_map[i] != 1 || c->offset_map[i] != 0 ? OMT_STRIP_CHANGED : 0) |
                (c->gain_map[i] != 0 ? OMT_STRIP_SEEN : 0);
    }
}

void omt_correction_clear(omt_correction *correction)
{
    free(correction->mapped_strips);
    correction->mapped_strips = NULL;
    omt_floats_free(correction->offset_map);
    omt_floats_free(correction->gain_map);
    free(correction->floor_map);
    free(correction->mask);
    correction->offset_map = correction->gain_map = correction->floor_map = correction->mask = NULL;
}

omt_sensor omt_correction_sensor(const omt_correction *correction, omt_pixel_type type)
{
    const omt_correction *c = correction;
    omt_sensor sensor = omt_sensor_resolve(&c->camera, type);
    double background_variance = sensor.excess_noise * c->background_e;
    /* Without a gain, shot noise cannot be told from a spike. */
    if (c->repairs_hot && (!isnan(c->camera.gain_e_per_adu) || omt_pixel_bytes(type) == 2))
        sensor.spike_adu =
            omt_sensor_least_spike(&sensor, background_variance) * (isnan(c->camera.gain_e_per_adu) ? 10 : 1);
    sensor.floor_variance_e2 =
        (c->has_variance_map ? 0 : sensor.floor_variance_e2 * (1 + c->dark_noise_share)) +
        background_variance;
    sensor.offset_map = c->offset_map;
    sensor.gain_map = c->gain_map;
    sensor.mapped_strips = c->mapped_strips;
    sensor.floor_map = c->floor_map;
    return sensor;
}
