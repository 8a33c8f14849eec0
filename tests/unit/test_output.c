/* The four files of a result folder, read back. */
#include "picture.h"
#include "scratch.h"

#include <tiffio.h>

#include "base/flags.h"
#include "io/figure/canvas.h"
#include "io/figure/preview.h"
#include "io/output.h"
#include "io/tiff/ome_writer.h"

enum { D, FLAGS, THETA };

/* D is 100 times the sequence number plus the cell's index. */
static omt_result *make_result(int rows, int columns, int sequence)
{
    omt_result *result = omt_result_create(&(omt_grid){rows, columns, 16, 7.5, 3.5}, 0.1);
    result->sequence = sequence;
    result->set = 10 + sequence;
    float *d = omt_result_add(result, OMT_UNIT_DIFFUSION, "D"), *flags = omt_result_add(result, "", "flags");
    float *theta = omt_result_add(result, "deg", "theta");
    for (int i = 0; i < rows * columns; i++) {
        d[i] = 100 * sequence + i;
        flags[i] = 0;
        theta[i] = 30;
    }
    json_object_set_new(result->report, "summary", json_pack("{s:f, s:n}", "D_median", 0.1, "omega"));
    json_object_set_new(result->report, "settings", json_pack("{s:f}", "tau_s", 0.07));
    return result;
}

static int add(omt_output *output, omt_result *result, omt_error *error)
{
    int err = omt_output_add(output, result, error);
    omt_result_destroy(&result);
    return err;
}

static int write_results(const char *path, int count, bool force, omt_error *error)
{
    omt_output *output;
    int err = omt_output_open(&output, path, force, 1000, error);
    for (int i = 0; i < count && !err; i++)
        err = add(output, make_result(2, 3, i), error);
    if (!err)
        err = omt_output_finish(output, NULL, error);
    omt_output_destroy(&output);
    return err;
}

static void assert_json(const json_t *object, const char *key, const char *text)
{
    json_t *expected = json_loads(text, JSON_DECODE_ANY, NULL);
    if (!json_equal(json_object_get(object, key), expected))
        fail_msg("%s is not %s", key, text);
    json_decref(expected);
}

static void maps_are_channels_and_results_time_points(void **state)
{
    (void)state;
    omt_error error;
    assert_int_equal(write_results("out", 3, false, &error), 0);
    assert_int_equal(count_entries("out"), 4);
    TIFF *tiff = TIFFOpen("out/maps.ome.tif", "r");
    const char *xml = "";
    TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &xml);
    assert_contains(xml, "SizeX=\"3\" SizeY=\"2\" SizeZ=\"1\" SizeC=\"3\" SizeT=\"3\" PhysicalSizeX=\"1.6\"");
    assert_contains(xml, "ID=\"Channel:0:2\" Name=\"theta\"");
    assert_int_equal(TIFFNumberOfDirectories(tiff), 9);
    float values[6];
    assert_true(TIFFSetDirectory(tiff, 6));
    assert_int_equal(TIFFReadEncodedStrip(tiff, 0, values, sizeof values), sizeof values);
    for (int i = 0; i < 6; i++)
        assert_near(values[i], 200 + i, 0);
    TIFFClose(tiff);
    assert_int_equal(write_results("out", 1, false, &error), OMT_EEXIST);
    assert_int_equal(write_results("out", 1, true, &error), 0);
    assert_file_holds("out/summary.csv", "sequence,set,time_s,D_median,omega\n0,10,,0.1,\n");
}

static void the_json_has_the_first_head_every_row_and_all_warnings(void **state)
{
    (void)state;
    omt_output *output;
    omt_error error;
    assert_int_equal(omt_output_open(&output, "out", false, 2, &error), 0);
    omt_result *first = make_result(2, 3, 0), *second = make_result(2, 3, 1);
    omt_warn(json_object_get(first->report, "warnings"), "a", "first");
    omt_warn(json_object_get(second->report, "warnings"), "a", "again");
    omt_warn(json_object_get(second->report, "warnings"), "b", "second");
    second->time_s = 1797750000.123456;
    json_object_set_new(second->report, "summary", json_pack("{s:[i]}", "list", 4));
    assert_int_equal(add(output, first, &error), 0);
    assert_int_equal(add(output, second, &error), 0);
    json_t *extra = json_pack("{s:s, s:i, s:i, s:[{s:s, s:s}]}", "input", "a\"b", "grid", 0, "results", 0,
                              "warnings", "code", "c", "message", "extra");
    assert_int_equal(omt_output_finish(output, extra, &error), 0);
    json_decref(extra);
    omt_output_destroy(&output);

    json_t *json = json_load_file("out/summary.json", JSON_REJECT_DUPLICATES, NULL);
    assert_json(json, "version", "1");
    assert_json(json, "program", "\"omt " OMT_VERSION "\"");
    assert_json(json, "shape", "[2, 3]");
    assert_json(json, "grid", "{\"x0_px\": 7.5, \"y0_px\": 3.5, \"step_px\": 16}");
    assert_json(json, "settings", "{\"tau_s\": 0.07}");
    assert_json(json, "input", "\"a\\\"b\"");
    assert_json(json, "warnings",
                "[{\"code\": \"a\", \"message\": \"first\"}, {\"code\": \"b\", \"message\": \"second\"},"
                " {\"code\": \"c\", \"message\": \"extra\"}]");
    assert_json(json, "results",
                "[{\"sequence\": 0, \"set\": 10, \"time_s\": null, \"D_median\": 0.1, \"omega\": null},"
                " {\"sequence\": 1, \"set\": 11, \"time_s\": 1797750000.123456, \"list\": [4]}]");
    assert_null(json_object_get(json, "sequence"));
    json_decref(json);
}

static void the_csv_follows_the_first_keys_and_disarms_formulas(void **state)
{
    (void)state;
    omt_output *output;
    omt_error error;
    assert_int_equal(omt_output_open(&output, "out", false, 2, &error), 0);
    omt_result *first = make_result(1, 1, 0), *second = make_result(1, 1, 1);
    json_object_set_new(first->report, "summary",
                        json_pack("{s:f, s:[], s:s, s:b}", "D", -0.5, "list", "=a,b", " =1+\"2\"", "ok", 1));
    json_object_set_new(second->report, "summary",
                        json_pack("{s:i, s:s, s:i}", "new", 1, "=a,b", "x\ny", "D", 7));
    assert_int_equal(add(output, first, &error), 0);
    assert_int_equal(add(output, second, &error), 0);
    assert_int_equal(omt_output_finish(output, NULL, &error), 0);
    omt_output_destroy(&output);
    assert_file_holds("out/summary.csv", "sequence,set,time_s,D,\"'=a,b\",ok\n"
                                         "0,10,,-0.5,\"' =1+\"\"2\"\"\",true\n"
                                         "1,11,,7,\"x\ny\",\n");
}

static void results_that_differ_are_refused_or_warned_of(void **state)
{
    (void)state;
    omt_output *output;
    omt_error error;
    assert_int_equal(omt_output_open(&output, "out", false, 2, &error), 0);
    assert_int_equal(add(output, make_result(2, 3, 0), &error), 0);
    omt_result *renamed = make_result(2, 3, 1), *zoomed = make_result(2, 3, 1),
               *retuned = make_result(2, 3, 1);
    renamed->maps[THETA].name[0] = 'z';
    zoomed->pixel_size_um = 0.2;
    json_object_set_new(retuned->report, "settings", json_pack("{s:f}", "tau_s", 0.5));
    assert_int_equal(add(output, make_result(3, 2, 1), &error), OMT_EINVAL);
    assert_int_equal(add(output, renamed, &error), OMT_EINVAL);
    assert_int_equal(add(output, zoomed, &error), OMT_EINVAL);
    assert_int_equal(add(output, retuned, &error), 0);
    assert_int_equal(add(output, make_result(2, 3, 2), &error), OMT_ELIMIT);
    assert_int_equal(omt_output_finish(output, NULL, &error), 0);
    omt_output_destroy(&output);
    json_t *json = json_load_file("out/summary.json", 0, NULL);
    assert_int_equal(json_array_size(json_object_get(json, "results")), 2);
    assert_json(json_array_get(json_object_get(json, "warnings"), 0), "code", "\"settings_changed\"");
    json_decref(json);
}

/* Fills the disk when only `file` can be the first to notice. */
static void assert_full_disk_noticed(const char *file, rlim_t bytes, int text_bytes, const char *key)
{
    omt_output *output;
    omt_error error;
    omt_result *result = make_result(2, 3, 0);
    json_object_set_new(json_object_get(result->report, key), "text", json_sprintf("%0*d", text_bytes, 0));
    assert_int_equal(omt_output_open(&output, "x/out", false, 1, &error), 0);
    limit_file_size(bytes);
    omt_output_add(output, result, &error);
    int err = omt_output_finish(output, NULL, &error);
    limit_file_size(RLIM_INFINITY);
    omt_output_destroy(&output);
    omt_result_destroy(&result);
    assert_int_equal(err, OMT_EIO);
    assert_contains(error.text, file);
    assert_contains(error.text, "File too large");
    assert_int_equal(count_entries("."), 0);
}

static void a_failure_leaves_nothing(void **state)
{
    (void)state;
    assert_full_disk_noticed("maps.ome.tif", 500, 1, "summary");
    assert_full_disk_noticed("summary.csv", 3000, 3000, "summary");
    assert_full_disk_noticed("summary.json", 3000, 30000, "summary");
    assert_full_disk_noticed("summary.json", 3000, 3000, "settings");
    assert_full_disk_noticed("preview.png", 10000, 1, "summary");
    omt_error error;
    assert_int_equal(write_results("x/out", 0, false, &error), OMT_EINVAL);
    assert_int_equal(count_entries("."), 0);
}

static int save_result(const char *path, const omt_result *result, omt_error *error)
{
    omt_ome_writer *ome;
    int err = omt_ome_writer_open_for_result(&ome, path, result, 1, error);
    if (!err)
        err = omt_ome_writer_add_result(ome, result, error);
    if (!err)
        err = omt_ome_writer_finish(ome, error);
    omt_ome_writer_destroy(&ome);
    return err;
}

static void one_result_makes_a_file(void **state)
{
    (void)state;
    omt_result *result = make_result(2, 3, 0);
    omt_error error;
    assert_int_equal(save_result("truth.ome.tif", result, &error), 0);
    omt_result_destroy(&result);
    TIFF *tiff = TIFFOpen("truth.ome.tif", "r");
    assert_int_equal(TIFFNumberOfDirectories(tiff), 3);
    TIFFClose(tiff);
}

static void the_preview_greys_what_has_no_value_or_no_meaning(void **state)
{
    (void)state;
    omt_result *result = make_result(2, 4, 0);
    result->maps[D].values[0] = result->maps[D].values[1] = NAN;
    result->maps[FLAGS].values[5] = OMT_FLAG_ISOTROPIC | OMT_FLAG_WEAK;
    result->maps[FLAGS].values[6] = OMT_FLAG_WEAK;
    omt_output *output;
    omt_error error;
    assert_int_equal(omt_output_open(&output, "out", false, 2, &error), 0);
    assert_int_equal(add(output, result, &error), 0);
    assert_int_equal(add(output, make_result(2, 4, 1), &error), 0);
    assert_int_equal(omt_output_finish(output, NULL, &error), 0);
    omt_output_destroy(&output);
    patch missing = find_colour("out/preview.png", OMT_COLOUR_MISSING);
    patch muted = find_colour("out/preview.png", OMT_COLOUR_MUTED);
    assert_true(muted.count > 10000);
    assert_near((double)missing.count / muted.count, 2, 0.05);
    assert_true(muted.top > missing.bottom);
}

static void the_preview_copes_with_odd_grids_and_text(void **state)
{
    (void)state;
    static const int SHAPES[][2] = {{1, 1}, {1, 500}, {500, 1}, {2048, 2048}};
    json_t *warnings = json_array();
    for (int i = 0; i < 6; i++)
        omt_warn(warnings, (char[]){'a' + i, 0}, "\xef\xbf\xbf \n %0900d", i);
    for (int i = 0; i < 4; i++) {
        omt_result *result = make_result(SHAPES[i][0], SHAPES[i][1], 0);
        for (size_t cell = 0; cell < omt_grid_cells(&result->grid); cell++)
            result->maps[D].values[cell] = NAN;
        result->maps[FLAGS].values[0] = NAN;
        omt_error error;
        assert_int_equal(omt_preview_save("p.png", result, 1, warnings, &error), 0);
        omt_result_destroy(&result);
        assert_true(find_colour("p.png", OMT_COLOUR_MISSING).count > 5000);
    }
    json_decref(warnings);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH(maps_are_channels_and_results_time_points),
        IN_SCRATCH(the_json_has_the_first_head_every_row_and_all_warnings),
        IN_SCRATCH(the_csv_follows_the_first_keys_and_disarms_formulas),
        IN_SCRATCH(results_that_differ_are_refused_or_warned_of),
        IN_SCRATCH(a_failure_leaves_nothing),
        IN_SCRATCH(one_result_makes_a_file),
        IN_SCRATCH(the_preview_greys_what_has_no_value_or_no_meaning),
        IN_SCRATCH(the_preview_copes_with_odd_grids_and_text),
    };
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    omt_canvas_release_fonts();
    return failures;
}
