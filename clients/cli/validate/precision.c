/* Fig. 4(d-f): the scatter of MD, A and theta over many windows, against the engine's own error maps.
 * The bound is a map's typical value: its mean square would be raised by the noise in the map itself. */
#include <math.h>

#include "score.h"
#include "track.h"

enum { QUANTITIES = 3, POINTS = 7 };
static const double OMEGAS[POINTS] = {0.1, 0.2, 0.5, 1, 2, 5, 10};
static const double TOLERANCE = 0.1;
/* The plots are scaled to this many tracers in a window. A small Omega gets more: A would otherwise lie too
 * near its own error for any first-order bound to hold. */
static const double TRACERS_PER_WINDOW = 4000, TRACERS_TIMES_OMEGA = 1200, QUICK_THINNING = 4;

static const struct {
    const char *map, *name, *title, *axis, *ratio_title;
    double scale;
} PARTS[QUANTITIES] = {
    {"D", "MD", "Mean diffusivity (Fig. 4d)", "standard deviation of MD (%)", "MD against its bound", 100},
    {"A", "A", "Anisotropy (Fig. 4e)", "standard deviation of A", "A against its bound", 1},
    {"theta", "theta", "Orientation (Fig. 4f)", "standard deviation of θ (°)", "θ against its bound", 1}};

typedef struct {
    omt_track scatter, bound, ratio;
} findings;

static int measure(findings *found, omt_validation *v, double omega, omt_error *error)
{
    double tracers = fmax(TRACERS_PER_WINDOW, TRACERS_TIMES_OMEGA / omega) / (v->quick ? QUICK_THINNING : 1);
    int side_px = v->quick ? 400 : 640, sets = v->quick ? 1 : omega > 3 ? 4 : 6;
    omt_recipe recipe = {.scene = "uniform",
                         .width_px = side_px,
                         .height_px = side_px,
                         .sets = sets,
                         .period_px = 12,
                         .omega = omega,
                         .window_px = 12,
                         .step_px = 16,
                         .tracers_per_window = tracers};
    omt_trial trial;
    int err = omt_trial_run(
        &trial, v, &recipe, error,
        "simulate.anisotropy=0.5 simulate.theta_deg=30 pattern.phases=1 pattern.settle_s=0.006");
    for (int part = 0; !err && part < QUANTITIES; part++) {
        omt_score t = omt_score_map(&trial, PARTS[part].map, omt_score_inside(&trial, 1));
        double share = omt_score_scatter_error(&t),
               scale = PARTS[part].scale * sqrt(tracers / TRACERS_PER_WINDOW);
        omt_track_add(&found[part].scatter, omega, scale * t.scatter, scale * t.scatter * share);
        omt_track_add(&found[part].bound, omega, scale * t.typical, 0);
        omt_track_add(&found[part].ratio, omega, t.scatter / t.typical, share);
    }
    omt_trial_clear(&trial);
    return err;
}

static int draw(const findings *found, const char *path, omt_error *error)
{
    omt_track levels[3] = {0};
    for (int i = 0; i < 3; i++) {
        omt_track_add(&levels[i], OMEGAS[0], 1 + (i - 1) * TOLERANCE, 0);
        omt_track_add(&levels[i], OMEGAS[POINTS - 1], 1 + (i - 1) * TOLERANCE, 0);
    }
    const omt_plot_axis omega = {.label = "mean Ω", .logarithmic = true};
    omt_plot_series values[QUANTITIES][2], ratios[QUANTITIES][4];
    omt_plot_panel panels[2 * QUANTITIES];
    for (int part = 0; part < QUANTITIES; part++) {
        values[part][0] = omt_track_series(&found[part].bound, "error map", OMT_PLOT_LINE, OMT_PLOT_BLACK);
        values[part][1] = omt_track_series(&found[part].scatter, "Monte Carlo scatter", OMT_PLOT_POINTS, 1);
        ratios[part][0] = omt_track_series(&levels[0], "±10%", OMT_PLOT_DASHED, OMT_PLOT_BLACK);
        ratios[part][1] = omt_track_series(&levels[1], NULL, OMT_PLOT_LINE, OMT_PLOT_BLACK);
        ratios[part][2] = omt_track_series(&levels[2], NULL, OMT_PLOT_DASHED, OMT_PLOT_BLACK);
        ratios[part][3] = omt_track_series(&found[part].ratio, "Monte Carlo scatter", OMT_PLOT_POINTS, 1);
        panels[part] = (omt_plot_panel){.title = PARTS[part].title,
                                        .x = omega,
                                        .y = {PARTS[part].axis, true, 0, 0},
                                        .series_count = 2,
                                        .series = values[part]};
        panels[QUANTITIES + part] = (omt_plot_panel){.title = PARTS[part].ratio_title,
                                                     .x = omega,
                                                     .y.label = "scatter / error map",
                                                     .series_count = 4,
                                                     .series = ratios[part]};
    }
    return omt_plot_save(path,
                         &(omt_plot_figure){"Precision for 4000 tracers in a window, with no fitted factor",
                                            3, 2 * QUANTITIES, panels},
                         error);
}

int omt_validate_precision(omt_validation *validation, const char *path, omt_error *error)
{
    findings found[QUANTITIES] = {0};
    for (int i = validation->quick; i < POINTS; i += validation->quick ? 3 : 1) {
        int err = measure(found, validation, OMEGAS[i], error);
        if (err)
            return err;
    }
    for (int part = 0; part < QUANTITIES; part++) {
        const omt_track *ratio = &found[part].ratio;
        for (int i = 0; i < ratio->count; i++)
            omt_table_add(&validation->table,
                          (omt_row){OMT_ROW_NEAR, ratio->y[i], ratio->error[i], 1, TOLERANCE},
                          "scatter / bound of %s at Omega = %g", PARTS[part].name, ratio->x[i]);
    }
    return draw(found, path, error);
}
