#include "writer.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/frame_info.h"
#include "io/disk.h"
#include "io/reference_store.h"
#include "io/settings_file.h"
#include "reel.h"

enum { FRAMES, OTHER, MAPS, REELS };
static const char *const REEL_NAMES[REELS] = {OMT_TAPE_FRAMES, "other", OMT_TAPE_MAPS};

struct omt_tape_writer {
    omt_path folder;
    json_t *label;
    omt_reel *reels[REELS];
};

static int write_label(const omt_tape_writer *tape, omt_error *error)
{
    omt_path draft = omt_path_make("%s/.draft", tape->folder.text);
    omt_path path = omt_path_make("%s/" OMT_TAPE_LABEL, tape->folder.text);
    return omt_disk_replace_with_json(draft.text, path.text, tape->label, error);
}

static int make_folder(const char *folder, omt_error *error)
{
    if (!mkdir(folder, 0777))
        return omt_disk_sync(omt_path_make("%s/..", folder).text, error);
    if (errno == EEXIST)
        return OMT_FAIL(error, OMT_EEXIST, "%s exists already; choose another name", folder);
    return omt_disk_fail(error, folder, errno);
}

int omt_tape_writer_create(omt_tape_writer **out, const char *folder, int64_t file_bytes, omt_error *error)
{
    omt_tape_writer *tape = *out = calloc(1, sizeof *tape);
    if (!tape)
        return OMT_FAIL_MEMORY(error);
    tape->folder = omt_path_make("%s", folder);
    tape->label =
        json_pack("{s:s, s:i, s:s, s:f, s:n}", "format", OMT_TAPE_FORMAT, "version", OMT_TAPE_VERSION,
                  "program", "omtd " OMT_VERSION, "created_s", omt_clock_wall_s(), "end");
    int err = 0;
    for (int i = 0; !err && i < REELS; i++) {
        tape->reels[i] = omt_reel_create(omt_path_make("%s/%s", folder, REEL_NAMES[i]).text, file_bytes);
        err = tape->reels[i] ? 0 : OMT_FAIL_MEMORY(error);
    }
    if (!err)
        err = make_folder(folder, error);
    if (!err && (err = write_label(tape, error)))
        rmdir(folder);
    if (err)
        omt_tape_writer_destroy(out);
    return err;
}

static int copy_file(const char *source, const char *target, double read_s, omt_error *error)
{
    FILE *from = fopen(source, "rbe"), *to = from ? fopen(target, "wxe") : NULL;
    int err = from && !to ? omt_disk_fail(error, target, errno) : 0;
    char block[BUFSIZ];
    for (size_t length; to && (length = fread(block, 1, sizeof block, from)) && fwrite(block, 1, length, to);)
        continue;
    if (to)
        err = omt_disk_close(&to, target, error);
    struct stat status;
    bool same = from && !ferror(from) && !fstat(fileno(from), &status) &&
                (double)status.st_ctim.tv_sec + 1e-9 * (double)status.st_ctim.tv_nsec <= read_s;
    if (from)
        fclose(from);
    if (!err && !same)
        return OMT_FAIL(error, OMT_EIO,
                        "%s is no plain file, or has changed since the daemon read it, so it cannot be saved "
                        "with the frames; send the daemon SIGHUP, and record again",
                        source);
    return err ? err : omt_disk_sync(target, error);
}

/* Replaces each path among the settings by the name of its copy. */
static int copy_files(json_t *settings, const char *folder, double read_s, omt_error *error)
{
    const char *name, *key;
    json_t *section, *value;
    json_object_foreach (settings, name, section)
        json_object_foreach (section, key, value) {
            if (!omt_settings_names_path(key))
                continue;
            omt_path copy = omt_path_make("%s.%s.%s", name, key, strcmp(name, "tracer") ? "tif" : "csv");
            int err = copy_file(json_string_value(value), omt_path_make("%s/%s", folder, copy.text).text,
                                read_s, error);
            if (err)
                return err;
            json_string_set(value, copy.text);
        }
    return 0;
}

static int save_standards(const char *folder, const omt_standards *standards, omt_error *error)
{
    omt_store *store = NULL;
    int err = omt_store_open(&store, folder, error);
    if (!err)
        err = omt_store_save(store, standards->reference, error);
    if (!err && standards->dark.values)
        err = omt_store_save_dark(store, &standards->dark, error);
    omt_store_close(&store);
    return err;
}

int omt_tape_add_setup(omt_tape_writer *tape, int number, const json_t *settings, double read_s,
                       const omt_standards *standards, omt_error *error)
{
    omt_path folder = omt_path_make("%s/" OMT_TAPE_SETUP, tape->folder.text, number),
             path = omt_path_make("%s/" OMT_TAPE_SETTINGS, folder.text);
    json_t *own = json_deep_copy(settings);
    json_object_del(json_object_get(own, "analysis"), "threads");
    int err = make_folder(folder.text, error);
    if (!err)
        err = copy_files(own, folder.text, read_s, error);
    if (!err)
        err = omt_settings_write_fragment(own, path.text, error);
    if (!err)
        err = omt_disk_sync(path.text, error);
    if (!err && standards->reference)
        err = save_standards(folder.text, standards, error);
    json_decref(own);
    return err ? err : omt_disk_sync(folder.text, error);
}

/* Takes the descriptions, one for each page. */
static int add_pages(omt_reel *reel, omt_reel_page *pages, json_t *descriptions, int count, omt_error *error)
{
    int made = 0;
    while (pages && made < count &&
           (pages[made].description = json_dumps(json_array_get(descriptions, made), JSON_ENSURE_ASCII)))
        made++;
    int err = made < count ? OMT_FAIL_MEMORY(error) : omt_reel_add(reel, pages, count, error);
    while (made--)
        free((char *)pages[made].description);
    json_decref(descriptions);
    free(pages);
    return err;
}

int omt_tape_add_frames(omt_tape_writer *tape, const omt_frame *frames, const json_t *notes, bool whole,
                        omt_error *error)
{
    int count = (int)json_array_size(notes);
    omt_reel_page *pages = calloc(count, sizeof *pages);
    json_t *descriptions = json_array();
    for (int i = 0; pages && i < count; i++) {
        json_t *description = omt_frame_info_describe(&frames[i].info), *note = json_array_get(notes, i);
        json_object_update(description, note);
        json_array_append_new(descriptions, description);
        pages[i] = (omt_reel_page){frames[i].image,
                                   omt_json_get_number(json_object_get(note, "used"), "pixel_size_um"), NULL};
    }
    return add_pages(tape->reels[whole ? FRAMES : OTHER], pages, descriptions, count, error);
}

/* tifffile takes any "shape" in a description for that of the file's own array. */
static json_t *describe_without_shapes(const omt_result *result)
{
    json_t *report = omt_result_describe(result),
           *reference = json_copy(json_object_get(report, "reference"));
    json_object_del(report, "shape");
    json_object_del(reference, "shape");
    json_object_set_new(report, "reference", reference);
    return report;
}

int omt_tape_add_result(omt_tape_writer *tape, const omt_result *result, omt_error *error)
{
    const omt_grid *grid = &result->grid;
    omt_reel_page *pages = calloc(result->map_count, sizeof *pages);
    json_t *descriptions = json_array();
    for (int i = 0; pages && i < result->map_count; i++) {
        const omt_map *map = &result->maps[i];
        json_array_append_new(descriptions, json_pack("{s:s, s:s, s:I, s:o*}", "name", map->name, "unit",
                                                      map->unit, "sequence", (json_int_t)result->sequence,
                                                      "report", i ? NULL : describe_without_shapes(result)));
        pages[i] = (omt_reel_page){{grid->columns, grid->rows, OMT_FLOAT32, map->values},
                                   result->pixel_size_um * grid->step_px,
                                   NULL};
    }
    return add_pages(tape->reels[MAPS], pages, descriptions, result->map_count, error);
}

int omt_tape_commit(omt_tape_writer *tape, omt_error *error)
{
    int err = 0;
    for (int i = 0; i < REELS; i++)
        err = omt_reel_commit(tape->reels[i], error) ? OMT_EIO : err;
    return err;
}

omt_tape_count omt_tape_committed(const omt_tape_writer *tape)
{
    omt_reel_count frames = omt_reel_committed(tape->reels[FRAMES]),
                   other = omt_reel_committed(tape->reels[OTHER]),
                   maps = omt_reel_committed(tape->reels[MAPS]);
    return (omt_tape_count){frames.pages + other.pages, maps.groups, frames.bytes + other.bytes + maps.bytes};
}

/* The reels go first, which gives a full disk the room that their unfinished pages took. */
int omt_tape_finish(omt_tape_writer *tape, const json_t *end, omt_error *error)
{
    for (int i = 0; i < REELS; i++)
        omt_reel_destroy(&tape->reels[i]);
    json_object_set_new(tape->label, "end", json_deep_copy(end));
    return write_label(tape, error);
}

void omt_tape_writer_destroy(omt_tape_writer **tape)
{
    if (!*tape)
        return;
    for (int i = 0; i < REELS; i++)
        omt_reel_destroy(&(*tape)->reels[i]);
    json_decref((*tape)->label);
    free(*tape);
    *tape = NULL;
}
