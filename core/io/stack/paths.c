/* Listing and ordering the files of a recording. */
#include "paths.h"

#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "io/disk.h"
#include "io/tape/tape.h"
#include "natural_order.h"

#define DIGITS "0123456789"

/* The length without a TIFF ending, so that name.tif comes before name-1.tif. */
static size_t stem_length(const char *path)
{
    static const char *const ENDINGS[] = {".ome.tif", ".ome.tiff", ".ome.btf", ".tif", ".tiff",
                                          ".btf",     ".tf8",      ".stk",     ".lsm"};
    size_t length = strlen(path);
    for (size_t i = 0; i < sizeof ENDINGS / sizeof *ENDINGS; i++) {
        size_t ending = strlen(ENDINGS[i]);
        if (length > ending && !strcasecmp(path + length - ending, ENDINGS[i]))
            return length - ending;
    }
    return length;
}

static int compare_paths(const void *left, const void *right)
{
    const char *a = *(char *const *)left, *b = *(char *const *)right;
    int order = omt_natural_compare(a, stem_length(a), b, stem_length(b));
    return order ? order : strcmp(a, b);
}

static int append(omt_stack_paths *list, const char *folder, const char *name, omt_error *error)
{
    if (list->count == list->capacity) {
        int capacity = 2 * list->capacity + 16;
        char **items = realloc(list->items, capacity * sizeof *items);
        if (!items)
            return OMT_FAIL_MEMORY(error);
        list->items = items;
        list->capacity = capacity;
    }
    const char *slash = folder[0] && folder[strlen(folder) - 1] != '/' ? "/" : "";
    if (asprintf(&list->items[list->count], "%s%s%s", folder, slash, name) < 0)
        return OMT_FAIL_MEMORY(error);
    list->count++;
    return 0;
}

static int append_folder(omt_stack_paths *files, const char *path, omt_error *error)
{
    DIR *folder = opendir(path);
    if (!folder)
        return OMT_FAIL(error, OMT_EIO, "%s: cannot be listed (%s); check its permissions", path,
                        strerror(errno));
    int first = files->count, err = 0;
    while (!err) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry && errno)
            err =
                OMT_FAIL(error, OMT_EIO, "%s: cannot be listed (%s); check the disk", path, strerror(errno));
        if (!entry)
            break;
        const char *name = entry->d_name;
        if (name[0] != '.' && name[stem_length(name)] &&
            !omt_disk_is_folder(omt_path_make("%s/%s", path, name).text))
            err = append(files, path, name, error);
    }
    closedir(folder);
    if (!err && files->count == first)
        err = OMT_FAIL(error, OMT_ENOTFOUND,
                       "%s: this folder has no TIFF files; name the one that holds them", path);
    if (!err)
        qsort(files->items + first, files->count - first, sizeof *files->items, compare_paths);
    return err;
}

/* The number after the first of these words that stands alone in the name, as in x_ch01; else -1. */
static long number_after(const char *name, const char *const *words)
{
    for (const char *at = name; *at; at++) {
        if (at > name && isalpha((unsigned char)at[-1]))
            continue;
        for (const char *const *word = words; *word; word++) {
            size_t length = strlen(*word);
            if (!strncasecmp(at, *word, length) && isdigit((unsigned char)at[length]))
                return strtol(at + length, NULL, 10);
        }
    }
    return -1;
}

static bool number_varies(const omt_stack_paths *files, const char *const *words)
{
    long first = number_after(basename(files->items[0]), words);
    for (int i = 1; i < files->count; i++)
        if (number_after(basename(files->items[i]), words) != first)
            return true;
    return false;
}

const char *omt_stack_paths_suggest_axis(const omt_stack_paths *files)
{
    if (number_varies(files, (const char *const[]){"c", "ch", "channel", "w", NULL}))
        return "channels";
    if (number_varies(files, (const char *const[]){"pos", "position", "xy", "s", NULL}))
        return "positions";
    if (number_varies(files, (const char *const[]){"z", NULL}) &&
        number_varies(files, (const char *const[]){"t", "time", NULL}))
        return "z planes";
    return NULL;
}

/* By how much the one number in which two names differ goes up; 0 if they differ in more than that. */
static long count_step(const char *a, const char *b)
{
    size_t start = 0;
    while (a[start] && a[start] == b[start])
        start++;
    while (start && isdigit((unsigned char)a[start - 1]))
        start--;
    size_t a_digits = strspn(a + start, DIGITS), b_digits = strspn(b + start, DIGITS);
    if (!a_digits || !b_digits || strcmp(a + start + a_digits, b + start + b_digits) != 0)
        return 0;
    return strtol(b + start, NULL, 10) - strtol(a + start, NULL, 10);
}

static void check_numbering(const omt_stack_paths *files, json_t *warnings)
{
    int ones = 0, jumps = 0, jump = 0;
    for (int i = 1; i < files->count; i++) {
        if (!strcmp(files->items[i - 1], files->items[i]))
            omt_warn(warnings, "file_repeated", "%s is named more than once, and is read each time",
                     files->items[i]);
        long step = count_step(files->items[i - 1], files->items[i]);
        ones += step == 1;
        if (step > 1 && !jumps++)
            jump = i;
    }
    if (jumps && ones >= jumps)
        omt_warn(warnings, "file_number_skipped",
                 "the numbering jumps from %s to %s; if a file is missing, all later frames are out of step",
                 files->items[jump - 1], files->items[jump]);
}

static void sort_given(omt_stack_paths *given, json_t *warnings)
{
    for (int i = 1; i < given->count; i++)
        if (compare_paths(&given->items[i - 1], &given->items[i]) > 0) {
            omt_warn(
                warnings, "files_reordered",
                "the files are read in the natural order of their names, not as given: %s comes before %s",
                given->items[i], given->items[i - 1]);
            qsort(given->items, given->count, sizeof *given->items, compare_paths);
            return;
        }
}

int omt_stack_paths_list(omt_stack_paths *files, const char *const *paths, int count, json_t *warnings,
                         omt_error *error)
{
    *files = (omt_stack_paths){0};
    if (count < 1)
        return OMT_FAIL(error, OMT_EINVAL, "no recording was named; give a TIFF file or a folder of them");
    omt_stack_paths given = {0};
    int err = 0;
    for (int i = 0; !err && i < count; i++)
        err = append(&given, "", paths[i], error);
    if (!err)
        sort_given(&given, warnings);
    for (int i = 0; !err && i < given.count; i++) {
        const char *path = given.items[i];
        if (omt_tape_is_at(&path, 1))
            err = append_folder(files, omt_path_make("%s/" OMT_TAPE_FRAMES, path).text, error);
        else if (omt_disk_is_folder(path))
            err = append_folder(files, path, error);
        else
            err = append(files, "", path, error);
    }
    if (!err)
        check_numbering(files, warnings);
    omt_stack_paths_clear(&given);
    return err;
}

void omt_stack_paths_clear(omt_stack_paths *files)
{
    for (int i = 0; i < files->count; i++)
        free(files->items[i]);
    free(files->items);
    *files = (omt_stack_paths){0};
}
