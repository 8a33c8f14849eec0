/* Fig. 4(c): a field of tensors, from one image in each of four directions. Its errors have two parts. The
 * smoothing bias is measured without tracers, and must stay within a fixed allowance. With tracers, the error
 * must be what that bias and the error maps make together. */
#include <math.h>
#include <stdlib.h>

#include "io/figure/plot.h"
#include "score.h"

enum { QUANTITIES = 3, GLYPHS_A_SIDE = 12 };
static const double TOLERANCE = 0.1, MARGIN_WINDOWS = 2;
static const char PATTERN[] = "pattern.phases=1 pattern.settle_s=0.006";

static const struct {
    const char *map, *true_map, *name, *symbol, *error_unit, *shown_unit;
    double scale, allowance; /* the first turns an error into its unit, in which the second is given */
    omt_scale colours;
    double low, high;
} PARTS[QUANTITIES] = {{"D", "D_true", "MD", "MD", " (%)", "%", 100, 1, OMT_SCALE_OCEAN, 0, 0},
                       {"A", "A_true", "A", "A", "", "", 1, 0.01, OMT_SCALE_EMBER, 0.1, 0.7},
                       {"theta", "theta_true", "theta", "θ", " (deg)", "°", 1, 1, OMT_SCALE_CYCLIC, 0, 180}};

typedef struct {
    omt_plot_map map;
    omt_plot_glyph glyphs[GLYPHS_A_SIDE * GLYPHS_A_SIDE];
    char title[64];
} picture;

/* Ellipses of one size, whose axes go as the principal values. */
static void add_glyphs(picture *p, const float *anisotropy, const float *theta)
{
    double spacing = (double)p->map.columns / GLYPHS_A_SIDE;
    for (int i = 0; i < GLYPHS_A_SIDE * GLYPHS_A_SIDE; i++) {
        div_t place = div(i, GLYPHS_A_SIDE);
        double row = (place.quot + 0.5) * spacing - 0.5, column = (place.rem + 0.5) * spacing - 0.5;
        long cell = lround(row) * p->map.columns + lround(column);
        p->glyphs[p->map.glyph_count++] =
            (omt_plot_glyph){column, row, 0.5 * spacing * (1 + anisotropy[cell]),
                             0.5 * spacing * (1 - anisotropy[cell]), theta[cell]};
    }
    p->map.glyphs = p->glyphs;
}

static int draw(const omt_trial *trial, const double *rms_errors, const char *path, omt_error *error)
{
    const omt_result *result = trial->results[0];
    picture pictures[2 * QUANTITIES];
    omt_plot_panel panels[2 * QUANTITIES];
    for (int i = 0; i < 2 * QUANTITIES; i++) {
        int part = i % QUANTITIES;
        bool measured = i >= QUANTITIES;
        const omt_map *map = omt_result_find(result, measured ? PARTS[part].map : PARTS[part].true_map);
        if (!map)
            return OMT_FAIL(error, OMT_EINVAL, "the engine gave no tensor; leave out --analyse-with");
        picture *p = &pictures[i];
        p->map = (omt_plot_map){.rows = result->grid.rows,
                                .columns = result->grid.columns,
                                .values = map->values,
                                .unit = map->unit,
                                .cell_um = result->grid.step_px * OMT_VALIDATE_PIXEL_UM,
                                .scale = PARTS[part].colours,
                                .low = part ? PARTS[part].low : 0.6 * omt_recipe_diffusion(&trial->recipe),
                                .high = part ? PARTS[part].high : 1.6 * omt_recipe_diffusion(&trial->recipe)};
        if (measured)
            snprintf(p->title, sizeof p->title, "Measured %s: RMS error %#.2g%s", PARTS[part].symbol,
                     rms_errors[part], PARTS[part].shown_unit);
        else
            snprintf(p->title, sizeof p->title, "True %s", PARTS[part].symbol);
        if (part == QUANTITIES - 1)
            add_glyphs(&pictures[i - part], pictures[i - 1].map.values, map->values);
        panels[i] = (omt_plot_panel){.title = p->title, .map = &p->map};
    }
    return omt_plot_save(path, &(omt_plot_figure){"A field of tensors (Fig. 4c)", 3, 2 * QUANTITIES, panels},
                         error);
}

/* Returns the RMS error with tracers. */
static double check(omt_table *table, const omt_trial *tracers, const omt_trial *field, int part)
{
    omt_cells inside = omt_score_inside(tracers, MARGIN_WINDOWS);
    omt_score noisy = omt_score_map(tracers, PARTS[part].map, inside),
              smooth = omt_score_map(field, PARTS[part].map, inside);
    double scale = PARTS[part].scale;
    /* What is left of the field's error without that of its photons. */
    double bias = sqrt(fabs(pow(smooth.rms_error, 2) - pow(smooth.stated, 2)));
    double expected = hypot(1, bias / noisy.typical), found = scale * noisy.rms_error;
    double share = omt_score_scatter_error(&noisy);
    const char *name = PARTS[part].name, *unit = PARTS[part].error_unit;
    omt_table_add(table, (omt_row){OMT_ROW_AT_MOST, scale * bias, NAN, PARTS[part].allowance, 0},
                  "RMS smoothing bias of %s%s", name, unit);
    omt_table_add(table, (omt_row){OMT_ROW_REPORTED, found, found * share, 0, 0}, "RMS error of %s%s", name,
                  unit);
    omt_table_add(table, (omt_row){OMT_ROW_NEAR, noisy.rms_pull, share, expected, TOLERANCE},
                  "RMS of error / error map of %s", name);
    return found;
}

int omt_validate_tensor(omt_validation *validation, const char *path, omt_error *error)
{
    bool quick = validation->quick;
    omt_recipe recipe = {.scene = "tensor",
                         .width_px = quick ? 160 : 576,
                         .height_px = quick ? 160 : 576,
                         .sets = quick ? 1 : 2,
                         .period_px = quick ? 6 : 8,
                         .omega = 1,
                         .window_px = quick ? 6 : 8,
                         .step_px = quick ? 8 : 12,
                         .tracers_per_window = quick ? 600 : 3500};
    omt_trial tracers, field = {0};
    int err = omt_trial_run(&tracers, validation, &recipe, error, "%s", PATTERN);
    recipe.tracers_per_window = 0;
    recipe.sets = 1;
    if (!err)
        err = omt_trial_run(&field, validation, &recipe, error,
                            "%s simulate.electrons=24000 simulate.reference_brightness=1", PATTERN);
    if (!err) {
        double rms_errors[QUANTITIES];
        for (int part = 0; part < QUANTITIES; part++)
            rms_errors[part] = check(&validation->table, &tracers, &field, part);
        err = draw(&tracers, rms_errors, path, error);
    }
    omt_trial_clear(&field);
    omt_trial_clear(&tracers);
    return err;
}
