/* Figures put values where they belong, and print numbers truthfully. */
#include "picture.h"
#include "scratch.h"

#include "io/figure/canvas.h"
#include "io/figure/map_range.h"
#include "io/figure/notation.h"
#include "io/figure/plot.h"
#include "io/utf8.h"

static void save(const omt_plot_panel *panel)
{
    omt_error error;
    assert_int_equal(omt_plot_save("p.png", &(omt_plot_figure){.panel_count = 1, .panels = panel}, &error),
                     0);
}

static patch find_series(int index)
{
    patch found = find_colour("p.png", omt_colour_for_series(index));
    assert_true(found.count > 0);
    return found;
}

static void points_and_shades_lie_where_the_axes_say(void **state)
{
    (void)state;
    static const double X[] = {1, 10, 1000}, Y[] = {0, 3, 4};
    omt_plot_series series[3];
    for (int i = 0; i < 3; i++)
        series[i] = (omt_plot_series){.style = OMT_PLOT_POINTS, .count = 1, .x = X + i, .y = Y + i};
    save(&(omt_plot_panel){.title = "\xff\xed\xa0\x80",
                           .x.logarithmic = true,
                           .series_count = 3,
                           .series = series,
                           .marker_count = 1,
                           .markers = &(omt_plot_marker){.x = 10, .x_end = 100, .shaded = true}});
    patch first = find_series(0), second = find_series(1), third = find_series(2);
    double width = third.left - first.left;
    assert_true(width > 500 && third.top < first.top);
    assert_near((second.left - first.left) / width, 1 / 3.0, 0.005);
    assert_near((double)(second.top - first.top) / (third.top - first.top), 0.75, 0.005);
    patch shade = find_colour("p.png", OMT_COLOUR_SHADE);
    assert_near(shade.left, (second.left + second.right) / 2.0, 4);
    assert_near((shade.right - shade.left) / width, 1 / 3.0, 0.015);
}

static void a_line_keeps_its_slope_when_it_leaves_the_axes(void **state)
{
    (void)state;
    static const double X[] = {-1e9, 1e9}, Y[] = {-0.5e9, 0.5e9}, END[] = {1, 0.5};
    omt_plot_series series[] = {{.count = 2, .x = X, .y = Y},
                                {.style = OMT_PLOT_POINTS, .count = 1, .x = END, .y = END + 1}};
    save(&(omt_plot_panel){.x.high = 1, .y.high = 1, .series_count = 2, .series = series});
    patch line = find_series(0), end = find_series(1);
    assert_true(line.right - line.left > 500);
    assert_near(line.top, (end.top + end.bottom) / 2.0, 8);
}

static void error_bars_reach_one_error_each_way_and_fit_the_axis(void **state)
{
    (void)state;
    static const double X[] = {0, 1, 2}, Y[] = {0, 1, 1}, ERROR = 2;
    omt_plot_series series[3];
    for (int i = 0; i < 3; i++)
        series[i] = (omt_plot_series){.style = OMT_PLOT_POINTS, .count = 1, .x = X + i, .y = Y + i};
    series[2].y_error = &ERROR;
    save(&(omt_plot_panel){.series_count = 3, .series = series});
    patch zero = find_series(0), one = find_series(1), bar = find_series(2);
    assert_near((double)(bar.bottom - bar.top) / (zero.top - one.top), 4, 0.05);
    assert_near(bar.top + bar.bottom, one.top + one.bottom, 3);
}

/* Leaves out the colour bar. */
static patch find_cells(omt_colour colour)
{
    return find_colour_left_of("p.png", colour, 730);
}

static void a_map_has_row_zero_on_top_and_glyphs_turn_clockwise(void **state)
{
    (void)state;
    static const float VALUES[] = {0, 1, 0.5F, 0.5F};
    omt_colour table[OMT_SCALE_STEPS];
    omt_colour_fill_scale(OMT_SCALE_OCEAN, table);
    omt_plot_map map = {.rows = 2, .columns = 2, .values = VALUES};
    save(&(omt_plot_panel){.map = &map});
    patch low = find_cells(table[0]), high = find_cells(table[OMT_SCALE_STEPS - 1]);
    patch middle = find_cells(table[OMT_SCALE_STEPS / 2]);
    assert_true(low.right < high.left && high.bottom < middle.top);
    assert_near(high.right - high.left, high.bottom - high.top, 1);

    /* From the middle of the top left cell, such a line reaches the bottom right one, and no other. */
    map.glyph_count = 1;
    map.glyphs = &(omt_plot_glyph){.length = 4, .angle_deg = 45};
    save(&(omt_plot_panel){.map = &map});
    assert_true(find_cells(table[OMT_SCALE_STEPS / 2]).count < middle.count - 1000);
    assert_near(find_cells(table[OMT_SCALE_STEPS - 1]).count, high.count, 30);
}

static void limits_ignore_outliers_but_report_them(void **state)
{
    (void)state;
    static float values[100000];
    for (int i = 0; i < 100000; i++)
        values[i] = i % 1000;
    values[7] = 1e30F;
    omt_plot_map map = {.rows = 100, .columns = 1000, .values = values};
    omt_map_range range = omt_map_range_find(&map);
    assert_near(range.low, 10, 3);
    assert_near(range.high, 989, 3);
    assert_true(range.below && range.above && !range.missing && !range.constant);
    map.scale = OMT_SCALE_DIVERGING;
    range = omt_map_range_find(&map);
    assert_true(range.low == -range.high && !range.below && range.above);
    range = omt_map_range_find(&(omt_plot_map){.rows = 1, .columns = 2, .values = (float[]){NAN, 5}});
    assert_true(range.constant && range.missing && range.low < 5 && range.high > 5 && !range.above);
}

static double luminance(omt_colour colour)
{
    return 0.2126 * pow((colour >> 16) / 255.0, 2.2) + 0.7152 * pow((colour >> 8 & 255) / 255.0, 2.2) +
           0.0722 * pow((colour & 255) / 255.0, 2.2);
}

static void scales_brighten_steadily_and_avoid_the_greys(void **state)
{
    (void)state;
    for (omt_scale scale = 0; scale < OMT_SCALES; scale++) {
        omt_colour table[OMT_SCALE_STEPS];
        omt_colour_fill_scale(scale, table);
        for (int i = 0; i < OMT_SCALE_STEPS; i++) {
            int distance = 0;
            for (int shift = 0; shift < 24; shift += 8)
                distance += abs((int)(table[i] >> shift & 255) - (OMT_COLOUR_MISSING & 255));
            assert_true(distance > 50);
            if (scale <= OMT_SCALE_ICE && i >= 16)
                assert_near(cbrt(luminance(table[i])) - cbrt(luminance(table[i - 16])), 0.045, 0.025);
        }
    }
}

static void assert_ticks(double low, double high, bool logarithmic, const char *expected)
{
    omt_ticks ticks;
    omt_notation_ticks(&ticks, low, high, logarithmic, 7);
    char text[512] = "";
    for (int i = 0; i < ticks.count; i++)
        if (*ticks.at[i].label.text)
            snprintf(text + strlen(text), sizeof text - strlen(text), "%s ", ticks.at[i].label.text);
    assert_string_equal(text, expected);
}

static void numbers_and_units_read_well(void **state)
{
    (void)state;
    assert_ticks(-0.31, 0.62, false, "−0.2 0.0 0.2 0.4 0.6 ");
    assert_ticks(0, 1.6e-5, false, "0 0.5×10⁻⁵ 1.0×10⁻⁵ 1.5×10⁻⁵ ");
    assert_ticks(999.95, 1000.31, false, "1000.0 1000.1 1000.2 1000.3 ");
    assert_ticks(0.1, 10, true, "0.1 0.2 0.5 1 2 5 10 ");
    assert_ticks(1e-5, 0.02, true, "10⁻⁵ 10⁻⁴ 10⁻³ 10⁻² ");
    assert_ticks(1, 1, false, "");
    assert_string_equal(omt_notation_unit("um^2/s").text, "µm²/s");
    assert_string_equal(omt_notation_unit("sum s^-1 deg").text, "sum s⁻¹ °");
    assert_string_equal(omt_notation_estimate(1.23456, 0.0561).text, "1.235 ± 0.056");
    assert_string_equal(omt_notation_estimate(-2.5e-5, 3e-7).text, "(−2.500 ± 0.030)×10⁻⁵");
    assert_string_equal(omt_notation_estimate(12.345, NAN).text, "12.3");
    assert_string_equal(omt_notation_share(0.99999).text, ">99.9 %");
    assert_string_equal(omt_notation_share(0.25).text, "25.0 %");
    char *clean = omt_utf8_clean("µ\t\xc0\x80😀\xe2\x82");
    assert_string_equal(clean, "µ \uFFFD\uFFFD😀\uFFFD\uFFFD");
    free(clean);
}

static void a_failure_is_explained_and_leaves_no_file(void **state)
{
    (void)state;
    omt_error error;
    omt_plot_panel panel = {.y = {.logarithmic = true, .low = 0, .high = 1}};
    omt_plot_figure figure = {.panel_count = 1, .panels = &panel};
    assert_int_equal(omt_plot_save("p.png", &figure, &error), OMT_EINVAL);
    assert_contains(error.text, "logarithmic");
    panel.y.high = 0;
    limit_file_size(1000);
    int err = omt_plot_save("p.png", &figure, &error);
    limit_file_size(RLIM_INFINITY);
    assert_int_equal(err, OMT_EIO);
    assert_contains(error.text, "File too large");
    assert_int_equal(count_entries("."), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH(points_and_shades_lie_where_the_axes_say),
        IN_SCRATCH(a_line_keeps_its_slope_when_it_leaves_the_axes),
        IN_SCRATCH(error_bars_reach_one_error_each_way_and_fit_the_axis),
        IN_SCRATCH(a_map_has_row_zero_on_top_and_glyphs_turn_clockwise),
        cmocka_unit_test(limits_ignore_outliers_but_report_them),
        cmocka_unit_test(scales_brighten_steadily_and_avoid_the_greys),
        cmocka_unit_test(numbers_and_units_read_well),
        IN_SCRATCH(a_failure_is_explained_and_leaves_no_file),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    omt_canvas_release_fonts();
    return failures;
}
