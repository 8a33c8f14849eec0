#include "glance.h"

#include <math.h>
#include <stdlib.h>

#include "base/reference.h"
#include "demod/pattern.h"
#include "demod/sensor.h"
#include "pipeline/slot.h"

enum { SIDE = 512, WHOLE = 0, MIDDLE, SPECTRUM, PICTURES };

typedef struct {
    int width, height;
    float values[(SIDE + 1) * (SIDE + 1)];
} picture;

typedef struct {
    picture pictures[PICTURES];
    float row[OMT_MAX_SIDE_PX];
} easel;

static int divide_up(int a, int b)
{
    return (a + b - 1) / b;
}

static json_t *describe_picture(const picture *p, double left, double top, double step_x, double step_y)
{
    return json_pack("{s:i, s:i, s:f, s:f, s:f, s:f}", "columns", p->width, "rows", p->height, "left", left,
                     "top", top, "width", step_x * p->width, "height", step_y * p->height);
}

/* It reads every pixel, so it also notes the brightest and the saturated ones. */
static void bin_whole(json_t *header, easel *e, const omt_image *image, float saturation_adu)
{
    picture *p = &e->pictures[WHOLE];
    int bin = divide_up((int)fmax(image->width, image->height), SIDE);
    p->width = divide_up(image->width, bin);
    p->height = divide_up(image->height, bin);
    float most = -INFINITY;
    json_int_t saturated = 0;
    for (int y = 0; y < image->height; y++) {
        omt_image_read_row(image, y, e->row);
        float rows = fmin(bin, image->height - (y - y % bin));
        for (int column = 0, x = 0; column < p->width; column++) {
            int end = x + bin < image->width ? x + bin : image->width, columns = end - x;
            float sum = 0;
            for (; x < end; x++) {
                sum += e->row[x];
                most = e->row[x] > most ? e->row[x] : most;
                saturated += e->row[x] >= saturation_adu;
            }
            p->values[y / bin * p->width + column] += sum / (rows * (float)columns);
        }
    }
    json_object_update_new(header, json_pack("{s:o, s:i, s:o, s:I}", "whole",
                                             describe_picture(p, 0, 0, bin, bin), "bin", bin, "most_adu",
                                             omt_json_number(most), "saturated_pixels", saturated));
}

static json_t *crop_middle(picture *p, const omt_image *image)
{
    p->width = (int)fmin(image->width, SIDE);
    p->height = (int)fmin(image->height, SIDE);
    int left = (image->width - p->width) / 2, top = (image->height - p->height) / 2;
    for (int y = 0; y < p->height; y++)
        omt_image_read_run(image, top + y, left, p->width, p->values + y * p->width);
    return describe_picture(p, left, top, 1, 1);
}

/* Zero frequency goes to the middle. Each point takes the largest of its bins, so that no peak fades. */
static json_t *shrink_spectrum(picture *p, const omt_spectrum *s)
{
    int across = divide_up(s->width, SIDE), down = divide_up(s->height, SIDE);
    p->width = divide_up(s->width, across);
    p->height = divide_up(s->height, down);
    for (int y = 0; y < s->height; y++) {
        const float *power = s->power + (size_t)((y + s->height - s->height / 2) % s->height) * s->width;
        float *out = p->values + y / down * p->width;
        for (int x = 0; x < s->width; x++)
            out[x / across] = fmaxf(out[x / across], power[(x + s->width - s->width / 2) % s->width]);
    }
    for (int i = 0; i < p->width * p->height; i++)
        p->values[i] = log10f(p->values[i]);
    int zero_x = s->width / 2, zero_y = s->height / 2;
    double bin_x = 2 * M_PI / s->width, bin_y = 2 * M_PI / s->height;
    return describe_picture(p, -(zero_x + 0.5) * bin_x, -(zero_y + 0.5) * bin_y, across * bin_x,
                            down * bin_y);
}

static int find_stripes(json_t *header, picture *p, const omt_image *image, double offset_adu,
                        double pixel_um)
{
    double q[2];
    omt_spectrum spectrum = {0};
    int err = omt_pattern_find(&image, &(double){0}, 1, offset_adu, q, &spectrum);
    if (err != OMT_ENOMEM)
        json_object_set_new(header, "spectrum", shrink_spectrum(p, &spectrum));
    free(spectrum.power);
    json_t *peak = err ? json_null() : omt_wavevector_describe(q, pixel_um);
    if (!err)
        omt_json_set_number(peak, "contrast", cabs(omt_pattern_phasor(image, offset_adu, q)));
    json_object_set_new(header, "peak", peak);
    return err == OMT_ENOMEM ? err : 0;
}

omt_parcel *omt_glance_make(const omt_frame *frame, const omt_camera_settings *camera)
{
    const omt_image *image = &frame->image;
    omt_sensor sensor = omt_sensor_resolve(camera, image->type);
    double pixel_um = omt_slot_pixel_size_um(&frame->info, camera);
    easel *e = calloc(1, sizeof *e);
    json_t *header = json_pack("{s:[i, i], s:s, s:s, s:o}", "shape", image->height, image->width,
                               "pixel_type", omt_pixel_name(image->type), "role",
                               omt_role_name(frame->info.role), "pixel_size_um", omt_json_number(pixel_um));
    if (!e || find_stripes(header, &e->pictures[SPECTRUM], image, sensor.offset_adu, pixel_um)) {
        json_decref(header);
        free(e);
        return NULL;
    }
    bin_whole(header, e, image, sensor.saturation_adu);
    json_object_set_new(header, "middle", crop_middle(&e->pictures[MIDDLE], image));
    omt_cargo cargo = {.count = PICTURES, .release = free, .owner = e};
    for (int i = 0; i < PICTURES; i++) {
        cargo.parts[i].bytes = e->pictures[i].values;
        cargo.parts[i].size = sizeof(float) * e->pictures[i].width * e->pictures[i].height;
    }
    return omt_parcel_create("frame", header, &cargo);
}
