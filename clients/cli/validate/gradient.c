/* Fig. 4(b): the profile of a D that rises eightfold across the frame. It rises so slowly that the smoothing
 * bias stays far inside the tolerance, so the profile is held to the truth itself. */
#include "score.h"
#include "track.h"

enum { BANDS = 6, QUICK_BANDS = 3 };
static const double TOLERANCE = 0.01;
/* Nearer the edge a window is one-sided, and its cell reports the D of a place further in. */
static const double MARGIN_WINDOWS = 2;

static void check_bands(omt_table *table, const omt_trial *trial, omt_cells inside, int bands)
{
    for (int band = 0; band < bands; band++) {
        int first = inside.columns * band / bands, end = inside.columns * (band + 1) / bands;
        omt_score d =
            omt_score_map(trial, "D", (omt_cells){inside.top, inside.left + first, inside.rows, end - first});
        omt_table_add(table, (omt_row){OMT_ROW_NEAR, 1 + d.bias, d.bias_sigma, 1, TOLERANCE},
                      "D / truth where Omega is about %.2g", d.truth / omt_recipe_diffusion(&trial->recipe));
    }
}

static int draw(const omt_trial *trial, omt_cells inside, const char *path, omt_error *error)
{
    const omt_result *first = trial->results[0];
    const omt_grid *grid = &first->grid;
    omt_track truth = {0}, profile = {0}, zero = {0}, errors = {0};
    for (int column = inside.left; column < inside.left + inside.columns; column++) {
        omt_score d = omt_score_map(trial, "D", (omt_cells){inside.top, column, inside.rows, 1});
        double x_um = (grid->x0_px + column * grid->step_px) * OMT_VALIDATE_PIXEL_UM;
        omt_track_add(&truth, x_um, d.truth, 0);
        omt_track_add(&profile, x_um, d.mean, d.truth * d.bias_sigma);
        omt_track_add(&zero, x_um, 0, 0);
        omt_track_add(&errors, x_um, 100 * d.bias, 100 * d.bias_sigma);
    }
    omt_plot_map map = {.rows = grid->rows,
                        .columns = grid->columns,
                        .values = omt_result_find(first, "D")->values,
                        .unit = OMT_UNIT_DIFFUSION,
                        .cell_um = grid->step_px * OMT_VALIDATE_PIXEL_UM};
    omt_plot_series series[] = {omt_track_series(&truth, "truth", OMT_PLOT_LINE, OMT_PLOT_BLACK),
                                omt_track_series(&profile, "mean of a column", OMT_PLOT_POINTS, 1),
                                omt_track_series(&zero, "truth", OMT_PLOT_LINE, OMT_PLOT_BLACK),
                                omt_track_series(&errors, "mean of a column", OMT_PLOT_POINTS, 1)};
    omt_plot_panel panels[] = {{.title = "D from one set", .map = &map},
                               {.title = "Profile (Fig. 4b)",
                                .x.label = "x (µm)",
                                .y.label = "D (µm²/s)",
                                .series_count = 2,
                                .series = series},
                               {.title = "Error of the profile",
                                .x.label = "x (µm)",
                                .y.label = "D / truth − 1 (%)",
                                .series_count = 2,
                                .series = series + 2}};
    return omt_plot_save(path, &(omt_plot_figure){"A gradient of D", 3, 3, panels}, error);
}

int omt_validate_gradient(omt_validation *validation, const char *path, omt_error *error)
{
    bool quick = validation->quick;
    omt_recipe recipe = {.scene = "gradient",
                         .width_px = quick ? 320 : 512,
                         .height_px = quick ? 144 : 384,
                         .sets = quick ? 1 : 4,
                         .period_px = 8,
                         .omega = 1,
                         .window_px = 8,
                         .step_px = 16,
                         .tracers_per_window = quick ? 400 : 4000};
    omt_trial trial;
    int err = omt_trial_run(&trial, validation, &recipe, error, "pattern.angles_deg=20");
    if (!err) {
        omt_cells inside = omt_score_inside(&trial, MARGIN_WINDOWS);
        check_bands(&validation->table, &trial, inside, quick ? QUICK_BANDS : BANDS);
        err = draw(&trial, inside, path, error);
    }
    omt_trial_clear(&trial);
    return err;
}
