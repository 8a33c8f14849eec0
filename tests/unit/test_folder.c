/* An output folder appears whole or not at all, and harms nothing around it. */
#include "scratch.h"

#include <glob.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "io/disk.h"
#include "io/folder.h"

static const char *const NAMES[] = {"a.txt", "b.txt", NULL};

static omt_folder *draft(const char *path, bool force, const char *text)
{
    omt_folder *folder;
    omt_error error;
    assert_int_equal(omt_folder_begin(&folder, path, NAMES, force, &error), 0);
    for (int i = 0; NAMES[i]; i++)
        write_text(omt_folder_draft_path(folder, NAMES[i]), text);
    return folder;
}

static int commit(omt_folder *folder)
{
    omt_error error;
    int err = omt_folder_commit(folder, &error);
    omt_folder_destroy(&folder);
    assert_null(folder);
    return err;
}

static void assert_refused(const char *path, bool force, int code, const char *words)
{
    omt_folder *folder;
    omt_error error;
    assert_int_equal(omt_folder_begin(&folder, path, NAMES, force, &error), code);
    assert_null(folder);
    assert_contains(error.text, words);
}

static void a_new_folder_appears_at_commit_with_the_usual_mode(void **state)
{
    (void)state;
    mode_t mask = umask(027);
    omt_folder *folder = draft("x//y/out/", false, "new");
    umask(mask);
    assert_int_equal(count_entries("x/y/out"), -1);
    assert_int_equal(commit(folder), 0);
    assert_file_holds("x/y/out/b.txt", "new");
    assert_int_equal(count_entries("x/y"), 1);
    assert_int_equal(count_entries("x/y/out"), 2);
    struct stat status;
    assert_int_equal(stat("x/y/out", &status), 0);
    assert_int_equal(status.st_mode & 0777, 0750);
}

static void giving_up_removes_only_the_folders_we_made(void **state)
{
    (void)state;
    assert_int_equal(mkdir("theirs", 0777), 0);
    static const char *const PATHS[] = {"theirs/x/y/out", "theirs", "theirs/x/../y/."};
    for (int i = 0; i < 3; i++) {
        omt_folder *folder = draft(PATHS[i], false, "new");
        omt_folder_destroy(&folder);
        assert_int_equal(count_entries("theirs"), 0);
    }
}

static void only_force_replaces_and_other_files_stay(void **state)
{
    (void)state;
    write_text("notes", "mine");
    assert_int_equal(commit(draft(".", false, "old")), 0);
    assert_refused(".", false, OMT_EEXIST, "--force");
    omt_folder *folder = draft(".", true, "new");
    assert_file_holds("a.txt", "old");
    assert_int_equal(commit(folder), 0);
    assert_file_holds("a.txt", "new");
    assert_file_holds("notes", "mine");
    assert_int_equal(count_entries("."), 3);
}

static void the_slower_of_two_runs_is_refused(void **state)
{
    (void)state;
    omt_folder *slow = draft("out", false, "slow");
    assert_int_equal(commit(draft("out", false, "fast")), 0);
    assert_int_equal(commit(slow), OMT_EEXIST);
    assert_file_holds("out/a.txt", "fast");
    assert_int_equal(count_entries("."), 1);
}

static void a_missing_draft_leaves_the_old_files(void **state)
{
    (void)state;
    assert_int_equal(commit(draft("out", false, "old")), 0);
    omt_folder *folder = draft("out", true, "new");
    assert_int_equal(unlink(omt_folder_draft_path(folder, "b.txt")), 0);
    assert_int_equal(commit(folder), OMT_EIO);
    assert_file_holds("out/a.txt", "old");
    assert_int_equal(count_entries("out"), 2);
}

static void a_failure_midway_puts_the_old_files_back(void **state)
{
    (void)state;
    assert_int_equal(commit(draft("out", false, "old")), 0);
    /* The second move of the same name finds it gone. */
    static const char *const TWICE[] = {"a.txt", "b.txt", "a.txt", NULL};
    omt_folder *folder;
    omt_error error;
    assert_int_equal(omt_folder_begin(&folder, "out", TWICE, true, &error), 0);
    write_text(omt_folder_draft_path(folder, "a.txt"), "new");
    write_text(omt_folder_draft_path(folder, "b.txt"), "new");
    assert_int_equal(commit(folder), OMT_EIO);
    assert_file_holds("out/a.txt", "old");
    assert_file_holds("out/b.txt", "old");
    assert_int_equal(count_entries("out"), 2);
}

/* With `old_file`, as if it were killed after that had stepped aside. */
static void draft_and_die(const char *path, const char *old_file)
{
    pid_t child = fork();
    if (!child) {
        const char *drafted = omt_folder_draft_path(draft(path, false, "lost"), NAMES[0]);
        if (old_file)
            write_text(omt_path_make("%.*s../old/a.txt", (int)(basename(drafted) - drafted), drafted).text,
                       old_file);
        raise(SIGKILL);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
}

static void the_drafts_of_a_killed_run_go_and_those_of_a_live_one_stay(void **state)
{
    (void)state;
    omt_folder *live = draft("live", false, "live");
    draft_and_die("killed", NULL);
    assert_int_equal(count_entries("."), 2);
    assert_int_equal(commit(draft("next", false, "next")), 0);
    assert_int_equal(commit(live), 0);
    assert_file_holds("live/a.txt", "live");
    assert_int_equal(count_entries("."), 2);
}

static void old_files_that_a_killed_run_moved_aside_stay(void **state)
{
    (void)state;
    draft_and_die("killed", "the only copy");
    assert_int_equal(commit(draft("next", false, "next")), 0);
    glob_t found;
    assert_int_equal(glob(".omt-draft-*/old/a.txt", 0, NULL, &found), 0);
    assert_file_holds(found.gl_pathv[0], "the only copy");
    globfree(&found);
}

static void impossible_paths_are_explained(void **state)
{
    (void)state;
    write_text("file", "mine");
    assert_int_equal(mkdir("a.txt", 0777), 0);
    assert_refused("", true, OMT_EINVAL, "empty");
    assert_refused("file", true, OMT_EINVAL, "not a folder");
    assert_refused("file/out", true, OMT_EIO, "check the path");
    assert_refused(".", true, OMT_EEXIST, "is a folder");
    char path[400];
    snprintf(path, sizeof path, "x/y/%0300d", 0);
    assert_refused(path, true, OMT_EIO, "too long");
    assert_int_equal(count_entries("."), 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        IN_SCRATCH(a_new_folder_appears_at_commit_with_the_usual_mode),
        IN_SCRATCH(giving_up_removes_only_the_folders_we_made),
        IN_SCRATCH(only_force_replaces_and_other_files_stay),
        IN_SCRATCH(the_slower_of_two_runs_is_refused),
        IN_SCRATCH(a_missing_draft_leaves_the_old_files),
        IN_SCRATCH(a_failure_midway_puts_the_old_files_back),
        IN_SCRATCH(the_drafts_of_a_killed_run_go_and_those_of_a_live_one_stay),
        IN_SCRATCH(old_files_that_a_killed_run_moved_aside_stay),
        IN_SCRATCH(impossible_paths_are_explained),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
