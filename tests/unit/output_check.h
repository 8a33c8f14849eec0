/* For tests that write files: a fresh working folder, a full disk, and pictures read back. */
#pragma once

#include <cairo.h>
#include <dirent.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#include "check.h"

#define IN_SCRATCH(test) cmocka_unit_test_setup_teardown(test, enter_scratch, leave_scratch)

/* Writes past this size fail, as on a full disk. RLIM_INFINITY lifts the limit. */
static inline void limit_file_size(rlim_t bytes)
{
    struct rlimit limit;
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    setrlimit(RLIMIT_FSIZE, &limit);
}

static inline int enter_scratch(void **state)
{
    *state = strdup("/tmp/omt-test-XXXXXX");
    return !*state || !mkdtemp(*state) || chdir(*state);
}

static inline int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    return remove(path);
}

static inline int leave_scratch(void **state)
{
    int failed = chdir("/") || nftw(*state, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    free(*state);
    return failed;
}

/* Hidden ones too; -1 if there is no such folder. */
static inline int count_entries(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return -1;
    int count = -2;
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

static inline void assert_file_holds(const char *path, const char *expected)
{
    char text[4096] = "";
    FILE *file = fopen(path, "r");
    assert_non_null(file);
    assert_true(fread(text, 1, sizeof text - 1, file) < sizeof text - 1);
    fclose(file);
    assert_string_equal(text, expected);
}

/* The pixels of exactly one colour: how many, and their bounds. */
typedef struct {
    int count, left, top, right, bottom;
} patch;

static inline patch find_colour_left_of(const char *path, uint32_t colour, int limit)
{
    cairo_surface_t *image = cairo_image_surface_create_from_png(path);
    assert_int_equal(cairo_surface_status(image), CAIRO_STATUS_SUCCESS);
    const uint32_t *pixels = (const uint32_t *)cairo_image_surface_get_data(image);
    int width = cairo_image_surface_get_width(image), height = cairo_image_surface_get_height(image);
    patch found = {0, width, height, 0, 0};
    /* Only the corners of 2 x 2 blocks count, so that the soft edges of letters never match. */
    for (int y = 0; y < height - 1; y++)
        for (int x = 0; x < width - 1 && x < limit; x++) {
            int same = 0;
            while (same < 4 && (pixels[(y + same / 2) * width + x + same % 2] & 0xffffff) == colour)
                same++;
            if (same == 4)
                found = (patch){found.count + 1, x < found.left ? x : found.left,
                                y < found.top ? y : found.top, x > found.right ? x : found.right, y};
        }
    cairo_surface_destroy(image);
    return found;
}

static inline patch find_colour(const char *path, uint32_t colour)
{
    return find_colour_left_of(path, colour, INT32_MAX);
}
