#include "reader.h"

#include <dirent.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/document.h"
#include "base/frame_info.h"
#include "io/reference_store.h"
#include "io/tiff/pixels.h"
#include "io/version.h"
#include "reel.h"

enum { MOST_SETUPS = 100000 };
enum { END = OMT_TIFF_CUT + 1 }; /* no failure: the last frame has been passed */

struct omt_tape {
    omt_path folder;
    int last_file;
    omt_tape_info info;
};

/* A place among the frames, and what is said of the frame there. */
typedef struct {
    const omt_tape *tape;
    int file_number;
    omt_tiff_file *file;
    uint64_t directory;
    omt_frame_info info;
    int64_t setup, lost;
    bool after_pause;
    int damaged_files; /* missing, or cut short */
} cursor;

static omt_path file_path(const omt_tape *tape, int number)
{
    return omt_path_make("%s/" OMT_TAPE_FRAMES "/" OMT_REEL_FILE, tape->folder.text, number);
}

static int parse_description(cursor *c, const char *text, omt_error *error)
{
    json_t *object;
    c->setup = c->lost = 0;
    int err = omt_document_parse(&object, text, strlen(text), error);
    if (!err)
        err = omt_frame_info_parse(&c->info, object, error);
    if (!err)
        err = omt_document_integer(object, "setup", 1, INT32_MAX, &c->setup, error);
    if (!err)
        err = omt_document_integer(object, "frames_lost", 0, OMT_LARGEST_COUNT, &c->lost, error);
    if (!err &&
        (!c->setup || c->info.set_index < 0 || c->info.set_size < 0 || c->info.role != OMT_ROLE_SAMPLE))
        err = OMT_FAIL(error, OMT_EINVAL, "it is no sample with a setup and a place in a set");
    if (err)
        omt_error_prefix(error, "a frame's description is damaged; restore the file from a copy");
    c->after_pause = json_is_true(json_object_get(object, "after_pause"));
    json_decref(object);
    return err;
}

/* Returns OMT_TIFF_CUT if the page is not all there. */
static int read_description(cursor *c, omt_error *error)
{
    char *text = NULL;
    int err = omt_tiff_seek(c->file, c->directory, error);
    if (!err)
        err = omt_tiff_tag_text(c->file, TIFFTAG_IMAGEDESCRIPTION, &text, error);
    double pixels_end = omt_tiff_tag_number(c->file, TIFFTAG_STRIPOFFSETS) +
                        omt_tiff_tag_number(c->file, TIFFTAG_STRIPBYTECOUNTS);
    if (!err && pixels_end > (double)c->file->size)
        err = OMT_TIFF_CUT;
    if (!err)
        err = parse_description(c, text, error);
    free(text);
    return err;
}

/* Goes to the next frame, or returns END. A cursor without a file starts at its file_number and directory. */
static int advance(cursor *c, omt_error *error)
{
    for (; c->file_number <= c->tape->last_file; c->file_number++, c->directory = 0) {
        omt_path path = file_path(c->tape, c->file_number);
        int err = 0;
        if (c->file) {
            if (c->file->next_directory && c->file->next_directory <= c->directory)
                err = OMT_FAIL(error, OMT_EINVAL, "its pages are out of order; restore it from a copy");
            c->directory = c->file->next_directory;
        } else if (access(path.text, F_OK)) {
            err = OMT_TIFF_CUT;
        } else if (!(err = omt_tiff_open(&c->file, path.text, error)) && !c->directory) {
            c->directory = c->file->first_directory;
        }
        if (!err && c->directory && !(err = read_description(c, error)))
            return 0;
        omt_tiff_close(&c->file);
        if (err < 0) {
            omt_error_prefix(error, "%s", path.text);
            return err;
        }
        c->damaged_files += err == OMT_TIFF_CUT;
    }
    return END;
}

static int read_label(omt_tape *tape, int64_t *frames_lost, omt_error *error)
{
    omt_path path = omt_path_make("%s/" OMT_TAPE_LABEL, tape->folder.text);
    json_t *label = json_load_file(path.text, 0, NULL), *end = json_object_get(label, "end");
    int err = omt_version_check_json(label, OMT_TAPE_FORMAT, OMT_TAPE_VERSION,
                                     "restore it, or name the TIFF files", error);
    if (err)
        omt_error_prefix(error, "%s", path.text);
    else if (!json_is_object(end) || json_is_string(json_object_get(end, "error")))
        omt_warn(tape->info.warnings, "recording_unfinished",
                 "The recording is still under way, or was cut off. What it holds so far is used.");
    *frames_lost = json_integer_value(json_object_get(end, "frames_lost"));
    json_decref(label);
    return err;
}

static void find_last_file(omt_tape *tape)
{
    DIR *listing = opendir(omt_path_make("%s/" OMT_TAPE_FRAMES, tape->folder.text).text);
    for (const struct dirent *file; listing && (file = readdir(listing));)
        if (strspn(file->d_name, "0123456789") == 6 && !strcmp(file->d_name + 6, ".tif"))
            tape->last_file = (int)fmax(tape->last_file, strtod(file->d_name, NULL));
    if (listing)
        closedir(listing);
}

static int count_frame(omt_tape_info *info, const cursor *c, omt_error *error)
{
    int i = info->setup_count - 1;
    while (i >= 0 && info->setups[i].number != c->setup)
        i--;
    if (i < 0) {
        if (info->setup_count == MOST_SETUPS)
            return OMT_FAIL(error, OMT_ELIMIT, "the recording has over %d setups; take some files away",
                            MOST_SETUPS);
        omt_tape_setup *more = reallocarray(info->setups, info->setup_count + 1, sizeof *more);
        if (!more)
            return OMT_FAIL_MEMORY(error);
        info->setups = more;
        more[i = info->setup_count++] = (omt_tape_setup){
            .number = (int)c->setup, .first_file = c->file_number, .first_directory = c->directory};
    }
    info->setups[i].frames++;
    info->setups[i].sets += !c->info.set_index;
    return 0;
}

static int index_frames(omt_tape *tape, int64_t frames_lost, omt_error *error)
{
    cursor c = {.tape = tape, .file_number = 1};
    int status;
    while (!(status = advance(&c, error)) && !(status = count_frame(&tape->info, &c, error)))
        frames_lost = c.lost > frames_lost ? c.lost : frames_lost;
    omt_tiff_close(&c.file);
    if (frames_lost > 0)
        omt_warn(tape->info.warnings, "recording_gaps", "%lld frames could not be recorded, and are missing.",
                 (long long)frames_lost);
    if (c.damaged_files)
        omt_warn(tape->info.warnings, "recording_damaged",
                 "%d of the recording's files are missing or cut short. Copy the folder again.",
                 c.damaged_files);
    if (status == END && !tape->info.setup_count)
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s holds no complete set of a sample; record frames as well as maps",
                        tape->folder.text);
    return status == END ? 0 : status;
}

int omt_tape_open(omt_tape **out, const char *folder, omt_error *error)
{
    omt_tape *tape = *out = calloc(1, sizeof *tape);
    if (!tape)
        return OMT_FAIL_MEMORY(error);
    tape->folder = omt_path_make("%s", folder);
    tape->info.warnings = json_array();
    find_last_file(tape);
    int64_t frames_lost;
    int err = read_label(tape, &frames_lost, error);
    if (!err)
        err = index_frames(tape, frames_lost, error);
    if (err)
        omt_tape_close(out);
    return err;
}

void omt_tape_close(omt_tape **tape)
{
    if (!*tape)
        return;
    free((*tape)->info.setups);
    json_decref((*tape)->info.warnings);
    free(*tape);
    *tape = NULL;
}

const omt_tape_info *omt_tape_get_info(const omt_tape *tape)
{
    return &tape->info;
}

omt_path omt_tape_settings_path(const omt_tape *tape, const omt_tape_setup *setup)
{
    return omt_path_make("%s/" OMT_TAPE_SETUP "/" OMT_TAPE_SETTINGS, tape->folder.text, setup->number);
}

int omt_tape_load_standards(const omt_tape *tape, const omt_tape_setup *setup, omt_standards *standards,
                            omt_error *error)
{
    *standards = (omt_standards){0};
    omt_store *store;
    int err = omt_store_open_to_read(
        &store, omt_path_make("%s/" OMT_TAPE_SETUP, tape->folder.text, setup->number).text, error);
    json_t *names = err ? NULL : omt_store_list(store);
    if (json_array_size(names))
        err = omt_store_load(store, json_string_value(json_array_get(names, 0)), true, &standards->reference,
                             error);
    if (!err)
        err = omt_store_load_dark(store, &standards->dark, error);
    json_decref(names);
    omt_store_close(&store);
    return err;
}

static int play_frame(cursor *c, const omt_feed *feed, int sender, omt_error *error)
{
    omt_tiff_page page;
    omt_frame frame = {0};
    int err = omt_tiff_page_describe(c->file, &page, error);
    if (err == OMT_TIFF_CUT)
        err = OMT_FAIL(error, OMT_EIO, "it is cut short; copy it again");
    if (!err)
        err = omt_tiff_pixels_read(c->file, &page, &frame, error);
    if (err) {
        omt_error_prefix(error, "%s", file_path(c->tape, c->file_number).text);
        return err;
    }
    frame.info = c->info;
    frame.sender = sender;
    err = feed->take(feed->user, &frame, error);
    omt_frame_release(&frame);
    return err;
}

int omt_tape_play(const omt_tape *tape, const omt_tape_setup *setup, const omt_feed *feed, omt_error *error)
{
    int64_t total = 0, done = 0;
    for (int i = 0; i < tape->info.setup_count; i++)
        total += !setup || setup == &tape->info.setups[i] ? tape->info.setups[i].frames : 0;
    const omt_tape_setup *first = setup ? setup : tape->info.setups;
    cursor c = {.tape = tape, .file_number = first->first_file, .directory = first->first_directory};
    int err = 0, sender = 0;
    for (bool interrupted = false; !err && done < total && !(err = advance(&c, error));) {
        if (setup && c.setup != setup->number) {
            interrupted = true;
            continue;
        }
        if ((interrupted || c.after_pause) && feed->pause)
            feed->pause(feed->user);
        interrupted = false;
        sender = (sender + !c.info.set_index) % INT32_MAX;
        if (!(err = omt_follower_report(&feed->follower, OMT_ROLE_SAMPLE, done++, total, error)))
            err = play_frame(&c, feed, sender, error);
    }
    omt_tiff_close(&c.file);
    if (err == END)
        err = OMT_FAIL(error, OMT_EIO, "%s has changed while it was read; try again", tape->folder.text);
    return omt_follower_end(&feed->follower, OMT_ROLE_SAMPLE, total, err, error);
}
