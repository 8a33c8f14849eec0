/* Lays a mesh over the scene, solves for each wavevector when it is first needed, and keeps the answer, seen
 * through the optics, until the scene changes. A square wave is the sum of its odd harmonics. */
#include "field.h"

#include <stdlib.h>
#include <string.h>

#include "demod/fft.h"
#include "painter.h"

enum { MAX_NODES = 1 << 21, MAX_HARMONICS = 64 };

/* A harmonic that the blur leaves weaker than this share of the depth is left out. */
static const double FAINT_HARMONIC = 1e-4;

struct omt_field {
    const omt_rig *rig;
    int harmonics; /* harmonic h has 2 h + 1 times the frequency */
    omt_painter *painters[MAX_HARMONICS];
    float *row;
    /* The rest serves scenes that are not uniform. */
    omt_mesh mesh;
    omt_scene_box box;
    int count; /* of nodes; 0 in a uniform scene */
    omt_solver *solver;
    omt_fft *fft;
    double time_s; /* of the scene in `points` */
    omt_scene_point *points;
    float *mean;
    float complex *fringes; /* one mesh for each harmonic of each wavevector */
    bool solved[OMT_MAX_WAVEVECTORS * MAX_HARMONICS];
};

/* How far outside the frame the scene still matters. Light is remembered over a diffusion length; but over
 * more than a few periods the fringe averages away whatever is smooth. */
static double reach_px(const omt_rig *rig)
{
    double length_um = sqrt(rig->scene.most_um2_per_s / omt_memory_slowest_rate(&rig->memory));
    return fmin(6 * length_um, 4 * rig->longest_period_um) / rig->settings.camera.pixel_size_um;
}

static int lay_mesh(omt_field *field, omt_error *error)
{
    const omt_rig *rig = field->rig;
    double reach = reach_px(rig), nodes[2];
    double blur_px = rig->settings.simulate.blur_um / rig->settings.camera.pixel_size_um;
    for (int axis = 0; axis < 2; axis++) {
        double spacing = field->mesh.spacing_px[axis] = omt_scene_detail_px(&rig->scene, axis);
        double rim = field->box.rim_px[axis] = fmax(omt_scene_rim_px(&rig->scene, axis), reach);
        nodes[axis] = ceil((rig->scene.size_px[axis] + 2 * (rim + reach + 4 * blur_px + 1)) / spacing);
    }
    if (nodes[0] * nodes[1] > MAX_NODES)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "tracers or blur reach so far past the frame that the scene needs %.3g nodes, and "
                        "the limit is %d; enlarge the frame, or lower pattern.period_um or simulate.blur_um",
                        nodes[0] * nodes[1], MAX_NODES);
    for (int axis = 0; axis < 2; axis++) {
        field->mesh.nodes[axis] = omt_fft_good_length((int)nodes[axis]);
        double size = field->box.size_px[axis] = field->mesh.nodes[axis] * field->mesh.spacing_px[axis];
        field->mesh.start_px[axis] = field->box.start_px[axis] = (rig->scene.size_px[axis] - 1 - size) / 2;
    }
    field->count = field->mesh.nodes[0] * field->mesh.nodes[1];
    return 0;
}

static int prepare_mesh(omt_field *field, omt_error *error)
{
    const omt_settings *settings = &field->rig->settings;
    int err = lay_mesh(field, error);
    if (err)
        return err;
    field->points = calloc(field->count, sizeof *field->points);
    field->mean = calloc(field->count, sizeof *field->mean);
    field->fringes =
        calloc((size_t)field->count * field->harmonics * omt_layout_wavevectors(&settings->pattern),
               sizeof *field->fringes);
    if (!field->points || !field->mean || !field->fringes ||
        omt_solver_create(&field->solver, &field->mesh, settings->camera.pixel_size_um) ||
        omt_fft_create(&field->fft, field->mesh.nodes[0], field->mesh.nodes[1]))
        return OMT_FAIL_MEMORY(error);
    return 0;
}

static double harmonic_amplitude(const omt_rig *rig, int harmonic)
{
    return rig->settings.faults.square_wave ? (harmonic % 2 ? -4 : 4) / (M_PI * (2 * harmonic + 1)) : 1;
}

static int count_harmonics(omt_field *field, omt_error *error)
{
    const omt_settings *settings = &field->rig->settings;
    field->harmonics = 1;
    if (!settings->faults.square_wave)
        return 0;
    double period_um = field->rig->longest_period_um;
    for (int h = 1; h <= MAX_HARMONICS; h++) {
        double spread = (2 * h + 1) * 2 * M_PI / period_um * settings->simulate.blur_um;
        field->harmonics = h;
        if (fabs(harmonic_amplitude(field->rig, h)) * exp(-spread * spread / 2) < FAINT_HARMONIC)
            return 0;
    }
    return OMT_FAIL(
        error, OMT_ELIMIT,
        "so sharp a faults.square_wave needs more than %d harmonics; raise simulate.blur_um to %.2g or more",
        MAX_HARMONICS, period_um / 250);
}

static int create_painters(omt_field *field)
{
    field->row = calloc(field->rig->scene.size_px[0], sizeof *field->row);
    int err = field->row ? 0 : OMT_ENOMEM;
    for (int h = 0; !err && h < field->harmonics; h++)
        err = omt_painter_create(&field->painters[h], field->rig, field->count ? &field->mesh : NULL, h == 0);
    return err;
}

int omt_field_create(omt_field **out, const omt_rig *rig, omt_error *error)
{
    omt_field *field = *out = calloc(1, sizeof *field);
    if (!field)
        return OMT_FAIL_MEMORY(error);
    field->rig = rig;
    field->time_s = NAN;
    int err = count_harmonics(field, error);
    if (!err && rig->scene.kind->detail)
        err = prepare_mesh(field, error);
    if (!err && create_painters(field))
        err = OMT_FAIL_MEMORY(error);
    if (err)
        omt_field_destroy(out);
    return err;
}

void omt_field_destroy(omt_field **field)
{
    if (!*field)
        return;
    for (int h = 0; h < (*field)->harmonics; h++)
        omt_painter_destroy(&(*field)->painters[h]);
    free((*field)->row);
    omt_solver_destroy(&(*field)->solver);
    omt_fft_destroy(&(*field)->fft);
    free((*field)->points);
    free((*field)->mean);
    free((*field)->fringes);
    free(*field);
    *field = NULL;
}

/* What blur and pixel leave of a wave, along one axis. */
static double optical_transfer(const omt_rig *rig, double k_rad_per_um)
{
    double spread = k_rad_per_um * rig->settings.simulate.blur_um;
    return exp(-spread * spread / 2) * omt_pixel_transfer(k_rad_per_um * rig->settings.camera.pixel_size_um);
}

/* The optics, and the filter that turns samples into the coefficients of the spline through them. */
static float mesh_transfer(const omt_field *field, int axis, int index, double q_rad_per_um)
{
    int nodes = field->mesh.nodes[axis];
    double frequency = omt_fft_frequency(index, nodes);
    double spacing_um = field->mesh.spacing_px[axis] * field->rig->settings.camera.pixel_size_um;
    return optical_transfer(field->rig, q_rad_per_um + frequency / spacing_um) * 3 / (2 + cos(frequency)) /
           nodes;
}

/* Turns the envelope of a carrier q, held in the transform's array, into the spline of its image. */
static void image_envelope(omt_field *field, const double q_rad_per_um[2])
{
    float complex *data = omt_fft_data(field->fft);
    int columns = field->mesh.nodes[0], rows = field->mesh.nodes[1];
    for (int i = 0; i < field->count; i++)
        data[i] *= (float)field->points[i].brightness;
    omt_fft_forward(field->fft);
    for (int row = 0; row < rows; row++) {
        float transfer = mesh_transfer(field, 1, row, q_rad_per_um[1]);
        for (int column = 0; column < columns; column++)
            data[row * columns + column] *= transfer;
    }
    for (int column = 0; column < columns; column++) {
        float transfer = mesh_transfer(field, 0, column, q_rad_per_um[0]);
        for (int row = 0; row < rows; row++)
            data[row * columns + column] *= transfer;
    }
    omt_fft_backward(field->fft);
}

static void load_scene(omt_field *field, const omt_scene *scene)
{
    const omt_mesh *mesh = &field->mesh;
    float complex *data = omt_fft_data(field->fft);
    for (int i = 0; i < field->count; i++) {
        int row = i / mesh->nodes[0], column = i % mesh->nodes[0];
        field->points[i] =
            omt_scene_in_box(scene, &field->box, mesh->start_px[0] + column * mesh->spacing_px[0],
                             mesh->start_px[1] + row * mesh->spacing_px[1]);
        data[i] = 1;
    }
    image_envelope(field, (const double[2]){0, 0});
    for (int i = 0; i < field->count; i++)
        field->mean[i] = crealf(data[i]);
    memset(field->solved, 0, sizeof field->solved);
    field->time_s = scene->time_s;
}

static int paint_scene(omt_field *field, int64_t set, int harmonic, const omt_layout_slot *slot,
                       omt_error *error)
{
    omt_scene scene = omt_scene_during(&field->rig->scene, set);
    if (scene.time_s != field->time_s)
        load_scene(field, &scene);
    int wave = slot->wavevector * field->harmonics + harmonic;
    float complex *fringe = field->fringes + (size_t)wave * field->count;
    if (!field->solved[wave]) {
        float complex *data = omt_fft_data(field->fft);
        int err = omt_solver_solve(field->solver, field->points, &field->rig->memory, slot->q_rad_per_um,
                                   data, error);
        if (err)
            return err;
        image_envelope(field, slot->q_rad_per_um);
        float amplitude = harmonic_amplitude(field->rig, harmonic);
        for (int i = 0; i < field->count; i++)
            fringe[i] = amplitude * data[i];
        field->solved[wave] = true;
    }
    omt_painter_paint_splines(field->painters[harmonic], slot, field->mean, fringe);
    return 0;
}

static double complex uniform_response(const omt_rig *rig, const double q[2])
{
    omt_scene_point d = omt_scene_at(&rig->scene, 0, 0);
    double decay = d.dxx * q[0] * q[0] + 2 * d.dxy * q[0] * q[1] + d.dyy * q[1] * q[1];
    double turning = q[0] * rig->drift_um_per_s[0] + q[1] * rig->drift_um_per_s[1];
    return omt_memory_transfer(&rig->memory, decay + I * turning);
}

static int paint_harmonic(omt_field *field, int64_t set, int harmonic, omt_layout_slot slot, omt_error *error)
{
    const omt_rig *rig = field->rig;
    double order = 2 * harmonic + 1, *q = slot.q_rad_per_um;
    q[0] *= order, q[1] *= order, slot.phase_rad *= order;
    if (field->count)
        return paint_scene(field, set, harmonic, &slot, error);
    omt_painter_paint_uniform(field->painters[harmonic], &slot,
                              harmonic_amplitude(rig, harmonic) * uniform_response(rig, q) *
                                  optical_transfer(rig, q[0]) * optical_transfer(rig, q[1]));
    return 0;
}

int omt_field_light(omt_field *field, int64_t set, int index, omt_stop stop, omt_error *error)
{
    omt_layout_slot slot = omt_rig_slot(field->rig, set, index);
    int err = 0;
    for (int h = 0; !err && h < field->harmonics; h++)
        err = omt_stop_wanted(stop) ? omt_stop_fail(error) : paint_harmonic(field, set, h, slot, error);
    return err;
}

const float *omt_field_row(omt_field *field, int y)
{
    if (field->harmonics == 1)
        return omt_painter_row(field->painters[0], y);
    int width = field->rig->scene.size_px[0];
    memset(field->row, 0, width * sizeof *field->row);
    for (int h = 0; h < field->harmonics; h++) {
        const float *part = omt_painter_row(field->painters[h], y);
        for (int x = 0; x < width; x++)
            field->row[x] += part[x];
    }
    return field->row;
}
