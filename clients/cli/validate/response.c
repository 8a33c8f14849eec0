/* Fig. 2(d) and 3(a-c): R and D against the truth, and the sensitivities from the slope between the
 * responses. */
#include <math.h>

#include "score.h"
#include "track.h"

enum { INTERVALS = 10, QUICK_STRIDE = 5, CURVE_POINTS = 81 };
static const double TOLERANCE = 0.01;
/* What 1% in D, at both ends of an interval and of opposite signs, does to the slope over it. */
static const double SLOPE_TOLERANCE = 0.04;
static const double QUICK_THINNING = 8;

typedef struct {
    omt_track response, diffusion, response_error, diffusion_error, slope, gain;
} findings;

/* Enough for a standard error of about 0.2% in D, so that a sound engine does not miss 1% by chance. */
static double tracers_needed(double omega)
{
    return 1800 + 1800 / omega;
}

static int measure(findings *f, omt_validation *v, double omega, omt_error *error)
{
    int side_px = v->quick ? 176 : 320;
    omt_recipe recipe = {.scene = "uniform",
                         .width_px = side_px,
                         .height_px = side_px,
                         .sets = v->quick ? 1 : 4,
                         .period_px = 8,
                         .omega = omega,
                         .window_px = 8,
                         .step_px = 12,
                         .tracers_per_window = tracers_needed(omega) / (v->quick ? QUICK_THINNING : 1)};
    omt_trial trial;
    int err = omt_trial_run(&trial, v, &recipe, error, "pattern.angles_deg=20");
    if (!err) {
        omt_cells all = omt_score_inside(&trial, 0);
        omt_score r = omt_score_map(&trial, "R_0", all), d = omt_score_map(&trial, "D", all);
        double expected = 1 / (1 + omega);
        omt_track_add(&f->response, omega, r.mean, r.bias_sigma);
        omt_track_add(&f->diffusion, d.truth, d.mean, d.truth * d.bias_sigma);
        omt_track_add(&f->response_error, omega, 100 * (r.mean / expected - 1),
                      100 * r.bias_sigma / expected);
        omt_track_add(&f->diffusion_error, omega, 100 * d.bias, 100 * d.bias_sigma);
    }
    omt_trial_clear(&trial);
    return err;
}

static void check_errors(omt_table *table, const omt_track *errors, const char *name)
{
    for (int i = 0; i < errors->count; i++)
        omt_table_add(table,
                      (omt_row){OMT_ROW_NEAR, 1 + errors->y[i] / 100, errors->error[i] / 100, 1, TOLERANCE},
                      "%s / truth at Omega = %.3g", name, errors->x[i]);
}

/* Each slope is placed where the tangent of Eq. 7 is parallel to its chord. G is the same measurement times
 * Omega, so one check serves both. */
static void derive_sensitivities(findings *f, omt_table *table)
{
    const omt_track *r = &f->response;
    for (int i = 1; i < r->count; i++) {
        double span = r->x[i] - r->x[i - 1], omega = sqrt((1 + r->x[i - 1]) * (1 + r->x[i])) - 1;
        double slope = (r->y[i - 1] - r->y[i]) / span, sigma = hypot(r->error[i - 1], r->error[i]) / span;
        double formula = pow(1 + omega, -2);
        omt_track_add(&f->slope, omega, slope, sigma);
        omt_track_add(&f->gain, omega, omega * slope, omega * sigma);
        omt_table_add(table, (omt_row){OMT_ROW_NEAR, slope / formula, sigma / formula, 1, SLOPE_TOLERANCE},
                      "S and G / formula at Omega = %.3g", omega);
    }
}

/* `span` is the reach of the error plots, in percent; 0 fits them to the points. */
static int draw(const findings *f, double span, const char *path, omt_error *error)
{
    omt_track response = {0}, slope = {0}, gain = {0}, identity = {0}, zero = {0};
    for (int i = 0; i < CURVE_POINTS; i++) {
        double omega = pow(10, 2.0 * i / (CURVE_POINTS - 1) - 1);
        omt_track_add(&response, omega, 1 / (1 + omega), 0);
        omt_track_add(&slope, omega, pow(1 + omega, -2), 0);
        omt_track_add(&gain, omega, omega * pow(1 + omega, -2), 0);
        omt_track_add(&zero, omega, 0, 0);
    }
    for (int i = 0; i < f->diffusion.count; i++)
        omt_track_add(&identity, f->diffusion.x[i], f->diffusion.x[i], 0);
    const omt_plot_axis omega = {.label = "Ω = D q² τ", .logarithmic = true};
    const struct {
        const char *title, *formula;
        omt_plot_axis x, y;
        const omt_track *expected, *measured;
    } parts[] = {
        {"Response (Fig. 2d)", "1 / (1 + Ω)", omega, {"R", false, 0, 1}, &response, &f->response},
        {"Inversion (Fig. 3a)",
         "truth",
         {"true D (µm²/s)", true, 0, 0},
         {"measured D (µm²/s)", true, 0, 0},
         &identity,
         &f->diffusion},
        {"Sensitivity (Fig. 3b)", "1 / (1 + Ω)²", omega, {"S = |dR/dΩ|", false, 0, 1}, &slope, &f->slope},
        {"Error of R", "truth", omega, {"R / truth − 1 (%)", false, -span, span}, &zero, &f->response_error},
        {"Error of D", "truth", omega, {"D / truth − 1 (%)", false, -span, span}, &zero, &f->diffusion_error},
        {"Relative sensitivity (Fig. 3c)",
         "Ω / (1 + Ω)²",
         omega,
         {"G = Ω S", false, 0, 0.3},
         &gain,
         &f->gain}};
    enum { PANELS = sizeof parts / sizeof *parts };
    omt_plot_series series[PANELS][2];
    omt_plot_panel panels[PANELS];
    for (int i = 0; i < PANELS; i++) {
        series[i][0] = omt_track_series(parts[i].expected, parts[i].formula, OMT_PLOT_LINE, OMT_PLOT_BLACK);
        series[i][1] = omt_track_series(parts[i].measured, "simulated tracers", OMT_PLOT_POINTS, 1);
        panels[i] = (omt_plot_panel){.title = parts[i].title,
                                     .x = parts[i].x,
                                     .y = parts[i].y,
                                     .series_count = 2,
                                     .series = series[i]};
    }
    return omt_plot_save(path, &(omt_plot_figure){"Uniform Brownian motion", 3, PANELS, panels}, error);
}

int omt_validate_response(omt_validation *validation, const char *path, omt_error *error)
{
    findings f = {0};
    for (int i = 0; i <= INTERVALS; i += validation->quick ? QUICK_STRIDE : 1) {
        int err = measure(&f, validation, pow(10, 2.0 * i / INTERVALS - 1), error);
        if (err)
            return err;
    }
    check_errors(&validation->table, &f.response_error, "R");
    check_errors(&validation->table, &f.diffusion_error, "D");
    derive_sensitivities(&f, &validation->table);
    return draw(&f, validation->quick ? 0 : 100 * TOLERANCE, path, error);
}
