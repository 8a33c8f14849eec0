/* Beyond the paper: each transport model recovered from tracers that follow it, in the whole field and in
 * single cells; and how often Brownian tracers are called anything else. */
#include <math.h>
#include <string.h>

#include "model/transport.h"
#include "score.h"
#include "track.h"

enum { MOTIONS = 1 + OMT_MODELS, REGION_PX = 64, CURVE_POINTS = 48, AGES = 2000 };
static const double PERIOD_PX = 10, WINDOW_PX = 13;
static const char PATTERN[] = "pattern.period_um=0.45,0.7,1.2,2.6 pattern.angles_deg=20,20,20,20 "
                              "camera.exposure_s=0.006 pattern.settle_s=0.007 analysis.models=cells";
/* The whole field's parameters are held to their stated errors alone, and there are many of them. */
static const double STATED_ERRORS = 4;
/* The share of a normal distribution beyond one error, and beyond one that is 10% too small. */
static const double BEYOND_ERROR = 0.3173, BEYOND_SMALLER_ERROR = 0.3633;

/* In the order of omt_verdict. */
static const struct {
    const char *title, *setting, *shape_name;
    double shape;
    int width_px, height_px, sets;
    double tracers_per_window;
} PARTS[MOTIONS] = {{"Brownian", "immobile_share", NULL, 0, 512, 256, 24, 700},
                    {"30% immobile", "immobile_share", "share", 0.3, 512, 512, 1, 3000},
                    {"Anomalous, α = 0.7", "anomalous_exponent", "exponent", 0.7, 384, 384, 1, 1500},
                    {"Confined, L = 0.16 µm", "confined_size_um", "size_um", 0.16, 512, 512, 1, 3000}};

typedef struct {
    omt_track expected, apparent;
    char title[96];
} findings;

/* Eq. 5 by the midpoint rule, which shares nothing with the engine's fit. Ages are in lifetimes. */
static double true_apparent(omt_verdict motion, double diffusion, double q)
{
    double shape = PARTS[motion].shape, reach = diffusion * OMT_VALIDATE_TAU_S, lost = 0;
    for (int i = 0; i < AGES; i++) {
        double age = -log((i + 0.5) / AGES), spread = reach * age;
        if (motion == OMT_VERDICT_ANOMALOUS)
            spread = reach * pow(age, shape);
        if (motion == OMT_VERDICT_CONFINED)
            spread = -shape * shape * expm1(-spread / (shape * shape));
        lost -= expm1(-q * q * spread) / AGES * (motion == OMT_VERDICT_IMMOBILE ? 1 - shape : 1);
    }
    return lost / (1 - lost) / (q * q * OMT_VALIDATE_TAU_S);
}

static json_t *summary_of(const omt_trial *trial, int set)
{
    return json_object_get(trial->results[set]->report, "summary");
}

static const char *verdict_of(const json_t *summary)
{
    return omt_json_get_text(json_object_get(summary, "transport"), "verdict");
}

static void note_apparent(findings *f, const omt_trial *trial, omt_verdict motion)
{
    json_t *points = json_object_get(json_object_get(summary_of(trial, 0), "transport"), "apparent");
    for (size_t i = 0; i < json_array_size(points); i++) {
        json_t *point = json_array_get(points, i);
        omt_track_add(&f->apparent, 2 * M_PI / omt_json_get_number(point, "period_um"),
                      omt_json_get_number(point, "D"), omt_json_get_number(point, "D_sigma"));
    }
    for (int i = 0; i < CURVE_POINTS; i++) {
        double q = 2 + 13.0 * i / (CURVE_POINTS - 1);
        omt_track_add(&f->expected, q, true_apparent(motion, omt_recipe_diffusion(&trial->recipe), q), 0);
    }
    snprintf(f->title, sizeof f->title, "%s (verdict: %s)", PARTS[motion].title,
             verdict_of(summary_of(trial, 0)));
}

/* The share of all cells whose value is not within its error of the truth; NaN counts as not. A map without
 * errors must equal the truth. */
static double share_beyond(const omt_trial *trial, const char *name, double truth)
{
    char sigma_name[64];
    snprintf(sigma_name, sizeof sigma_name, "%s_sigma", name);
    size_t cells = omt_grid_cells(&trial->results[0]->grid), beyond = 0;
    for (int set = 0; set < trial->count; set++) {
        const omt_map *map = omt_result_find(trial->results[set], name),
                      *sigma = omt_result_find(trial->results[set], sigma_name);
        for (size_t i = 0; i < cells; i++)
            beyond += !map || !(fabs(map->values[i] - truth) <= (sigma ? sigma->values[i] : 0));
    }
    return (double)beyond / (double)(cells * trial->count);
}

static omt_row share_row(double share, double expected, double independent, double tolerance)
{
    return (omt_row){OMT_ROW_AT_MOST, 100 * share, 100 * sqrt(expected * (1 - expected) / independent),
                     100 * expected, 100 * tolerance};
}

/* A quick run has too few cells for a check on them to fail. */
static void check_parameter(omt_validation *v, const omt_trial *trial, const char *model, const char *name,
                            double truth)
{
    json_t *fit = json_object_get(json_object_get(summary_of(trial, 0), "transport"), model);
    char key[48];
    snprintf(key, sizeof key, "%s_sigma", name);
    double sigma = omt_json_get_number(fit, key);
    omt_table_add(
        &v->table,
        (omt_row){OMT_ROW_NEAR, omt_json_get_number(fit, name), sigma, truth, STATED_ERRORS * sigma},
        "%s %s: whole field", model, name);
    if (v->quick)
        return;
    snprintf(key, sizeof key, "%s_%s", model, name);
    omt_table_add(&v->table,
                  share_row(share_beyond(trial, key, truth), BEYOND_ERROR,
                            omt_score_independent(trial, omt_score_inside(trial, 0)),
                            BEYOND_SMALLER_ERROR - BEYOND_ERROR),
                  "%s %s: cells beyond one error (%%)", model, name);
}

static void check_model(omt_validation *v, const omt_trial *trial, omt_verdict motion)
{
    const char *model = omt_verdict_name(motion), *verdict = verdict_of(summary_of(trial, 0));
    check_parameter(v, trial, model, "D", omt_recipe_diffusion(&trial->recipe));
    check_parameter(v, trial, model, PARTS[motion].shape_name, PARTS[motion].shape);
    bool right = !strcmp(verdict, model) || !strcmp(verdict, omt_verdict_name(OMT_VERDICT_UNDECIDED));
    omt_table_add(&v->table, (omt_row){OMT_ROW_NEAR, right, NAN, 1, 0}, "%s: verdict right or undecided",
                  model);
}

static void check_false_alarms(omt_table *table, const omt_trial *trial)
{
    double regions = 0, alarms = 0;
    for (int set = 0; set < trial->count; set++) {
        const char *name;
        json_t *region;
        json_object_foreach (json_object_get(summary_of(trial, set), "regions"), name, region) {
            regions++;
            alarms += strcmp(verdict_of(region), omt_verdict_name(OMT_VERDICT_BROWNIAN)) != 0;
        }
    }
    omt_table_add(table,
                  share_row(share_beyond(trial, "verdict", OMT_VERDICT_BROWNIAN), OMT_FALSE_ALARM_LEVEL,
                            omt_score_independent(trial, omt_score_inside(trial, 0)), 0),
                  "brownian: cells called otherwise (%%)");
    omt_table_add(table, share_row(alarms / regions, OMT_FALSE_ALARM_LEVEL, regions, 0),
                  "brownian: regions called otherwise (%%)");
}

static void tile_regions(char *text, size_t size, const omt_recipe *recipe)
{
    size_t used = 0;
    for (int y = 0; y < recipe->height_px; y += REGION_PX)
        for (int x = 0; x < recipe->width_px && used < size; x += REGION_PX)
            used += snprintf(text + used, size - used, "r%d_%d(%d,%d,%d,%d)", x / REGION_PX, y / REGION_PX, x,
                             y, REGION_PX, REGION_PX);
}

static int measure(findings *f, omt_validation *v, omt_verdict motion, omt_error *error)
{
    omt_recipe recipe = {.scene = "uniform",
                         .width_px = PARTS[motion].width_px,
                         .height_px = PARTS[motion].height_px,
                         .sets = PARTS[motion].sets,
                         .period_px = PERIOD_PX,
                         .omega = 1,
                         .window_px = WINDOW_PX,
                         .step_px = 2 * (int)WINDOW_PX,
                         .tracers_per_window = PARTS[motion].tracers_per_window};
    if (v->quick) {
        int shrink = motion == OMT_VERDICT_BROWNIAN ? 1 : 4; /* a rate of false alarms needs its regions */
        recipe.width_px /= shrink;
        recipe.height_px /= shrink;
        recipe.sets = 1;
        recipe.tracers_per_window /= 4;
    }
    char regions[OMT_MAX_TEXT] = "";
    if (motion == OMT_VERDICT_BROWNIAN)
        tile_regions(regions, sizeof regions, &recipe);
    omt_trial trial;
    int err = omt_trial_run(&trial, v, &recipe, error,
                            "%s simulate.transport=%s simulate.%s=%g analysis.regions=%s", PATTERN,
                            omt_verdict_name(motion), PARTS[motion].setting, PARTS[motion].shape, regions);
    if (!err) {
        note_apparent(f, &trial, motion);
        if (motion == OMT_VERDICT_BROWNIAN)
            check_false_alarms(&v->table, &trial);
        else
            check_model(v, &trial, motion);
    }
    omt_trial_clear(&trial);
    return err;
}

int omt_validate_transport(omt_validation *validation, const char *path, omt_error *error)
{
    findings found[MOTIONS] = {0};
    omt_plot_series series[MOTIONS][2];
    omt_plot_panel panels[MOTIONS];
    for (int motion = 0; motion < MOTIONS; motion++) {
        findings *f = &found[motion];
        int err = measure(f, validation, motion, error);
        if (err)
            return err;
        series[motion][0] =
            omt_track_series(&f->expected, "true model, not fitted", OMT_PLOT_LINE, OMT_PLOT_BLACK);
        series[motion][1] = omt_track_series(&f->apparent, "simulated tracers", OMT_PLOT_POINTS, 1);
        panels[motion] = (omt_plot_panel){.title = f->title,
                                          .x.label = "q (rad/µm)",
                                          .y = {"apparent D (µm²/s)", false, 0, 50},
                                          .series_count = 2,
                                          .series = series[motion]};
    }
    return omt_plot_save(
        path, &(omt_plot_figure){"Transport models: apparent D against q", 2, MOTIONS, panels}, error);
}
