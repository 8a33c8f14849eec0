/* The bias where D changes within a window or a diffusion length, from the field engine. Both lengths are
 * given as shares of the change length, over which the gradient at its steepest would multiply D by e. */
#include <math.h>

#include "score.h"
#include "track.h"

enum { CASES = 2, STEPS = 4, WIDTH_PX = 192, STEP_PX = 3 };
static const double FINE_WINDOW_PX = 1, FINE_PERIOD_PX = 5, MARGIN_WINDOWS = 2;
static const double TOLERANCE_PERCENT = 1;

/* Three phases allow a window far below a period, so each length can be varied while the other is negligible.
 * The stripes run along the gradient, where the frame has room for long periods. */
static const struct {
    const char *name, *title, *symbol;
    bool varies_window;
    double shortest_px; /* each further length is twice the last */
} PARTS[CASES] = {{"window", "Within a window σ", "σ", true, 4},
                  {"diffusion length", "Within a diffusion length ℓ", "ℓ", false, 4}};

typedef struct {
    omt_track profiles[STEPS], worst;
    char labels[STEPS][32];
} findings;

static double change_length_px(const omt_result *result)
{
    const float *truth = omt_result_find(result, "D_true")->values;
    double steepest = 0;
    for (int column = 1; column < result->grid.columns; column++)
        steepest = fmax(steepest, logf(truth[column] / truth[column - 1]));
    return result->grid.step_px / steepest;
}

static void note_profile(findings *f, const omt_trial *trial, int part, double length_px)
{
    const omt_grid *grid = &trial->results[0]->grid;
    double change_px = change_length_px(trial->results[0]);
    omt_cells inside = omt_score_inside(trial, MARGIN_WINDOWS);
    omt_score worst = {0};
    int step = f->worst.count;
    for (int column = inside.left; column < inside.left + inside.columns; column++) {
        omt_score d = omt_score_map(trial, "D", (omt_cells){inside.top, column, inside.rows, 1});
        double place = (grid->x0_px + column * grid->step_px - (WIDTH_PX - 1) / 2.0) / change_px;
        omt_track_add(&f->profiles[step], place, 100 * d.bias, 0);
        if (isnan(d.bias) || fabs(d.bias) > fabs(worst.bias))
            worst = d;
    }
    omt_track_add(&f->worst, length_px / change_px, 100 * fabs(worst.bias), 100 * worst.bias_sigma);
    snprintf(f->labels[step], sizeof f->labels[step], "%s = %.2g Λ", PARTS[part].symbol,
             length_px / change_px);
}

static int measure(findings *f, omt_validation *v, int part, double length_px, omt_error *error)
{
    omt_recipe recipe = {.scene = "gradient",
                         .width_px = WIDTH_PX,
                         .height_px = v->quick ? 384 : 1024,
                         .sets = v->quick ? 1 : 8,
                         .period_px = FINE_PERIOD_PX,
                         .omega = 1,
                         .window_px = length_px,
                         .step_px = STEP_PX};
    if (!PARTS[part].varies_window) {
        recipe.window_px = FINE_WINDOW_PX;
        recipe.period_px = 2 * M_PI * length_px; /* at Omega = 1, the diffusion length is 1 / q */
    }
    omt_trial trial;
    int err = omt_trial_run(&trial, v, &recipe, error,
                            "pattern.angles_deg=90 simulate.electrons=24000 simulate.reference_brightness=1");
    if (!err)
        note_profile(f, &trial, part, length_px);
    omt_trial_clear(&trial);
    return err;
}

static int draw(const findings *found, const char *path, omt_error *error)
{
    omt_plot_series profiles[CASES][STEPS], worst[CASES];
    omt_plot_panel panels[CASES + 1];
    for (int part = 0; part < CASES; part++) {
        const findings *f = &found[part];
        for (int step = 0; step < f->worst.count; step++)
            profiles[part][step] = omt_track_series(&f->profiles[step], f->labels[step], OMT_PLOT_LINE, 0);
        worst[part] = omt_track_series(&f->worst, PARTS[part].name, OMT_PLOT_POINTS, STEPS + 1 + part);
        panels[part] = (omt_plot_panel){.title = PARTS[part].title,
                                        .x.label = "x / Λ",
                                        .y.label = "D / truth − 1 (%)",
                                        .series_count = f->worst.count,
                                        .series = profiles[part]};
    }
    panels[CASES] = (omt_plot_panel){.title = "The largest bias",
                                     .x = {"σ / Λ or ℓ / Λ", true, 0, 0},
                                     .y = {"|D / truth − 1| (%)", true, 0, 0},
                                     .series_count = CASES,
                                     .series = worst};
    return omt_plot_save(
        path,
        &(omt_plot_figure){"Bias where D changes by a factor e over a distance Λ", 3, CASES + 1, panels},
        error);
}

int omt_validate_smoothing(omt_validation *validation, const char *path, omt_error *error)
{
    findings found[CASES] = {0};
    for (int part = 0; part < CASES; part++) {
        const omt_track *worst = &found[part].worst;
        for (int step = 0; step < STEPS; step += validation->quick ? 2 : 1) {
            int err = measure(&found[part], validation, part, ldexp(PARTS[part].shortest_px, step), error);
            if (err)
                return err;
            int last = worst->count - 1;
            omt_table_add(&validation->table,
                          (omt_row){step ? OMT_ROW_REPORTED : OMT_ROW_NEAR, worst->y[last],
                                    worst->error[last], 0, TOLERANCE_PERCENT},
                          "largest bias (%%): %s of %.2g", PARTS[part].name, worst->x[last]);
        }
    }
    return draw(found, path, error);
}
