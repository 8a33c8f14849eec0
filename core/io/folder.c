/* Drafts are written in a hidden folder on the destination's file system. A destination that is new appears
 * by one rename. In one that exists, all old files step aside before the first new one moves in, so even a
 * crash cannot leave a mixture of two runs. */
#include "folder.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "disk.h"
#include "folder_claim.h"

typedef struct {
    char *name;
    char *draft, *final, *aside; /* paths */
    bool stepped_aside, moved_in;
} folder_file;

struct omt_folder {
    char *path;
    bool *made;            /* made[n]: we made the parent that the first n bytes of the path name */
    char *home;            /* the destination if it existed, else its parent */
    char *hidden;          /* in home */
    char *drafts, *asides; /* in hidden */
    int claim;
    bool force, committed;
    int count;
    folder_file files[];
};

static char *join(const char *folder, const char *name)
{
    char *path;
    return asprintf(&path, "%s/%s", folder, name) < 0 ? NULL : path;
}

static bool exists(const char *path)
{
    struct stat status;
    return !lstat(path, &status);
}

static int make_parents(omt_folder *folder, omt_error *error)
{
    char *path = folder->path;
    int err = 0;
    for (char *slash = strchr(path + 1, '/'); slash && !err; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        folder->made[slash - path] = !mkdir(path, 0777);
        int cause = errno == EEXIST ? ENOTDIR : errno;
        if (!omt_disk_is_folder(path))
            err = omt_disk_fail(error, path, cause);
        *slash = '/';
    }
    return err;
}

static void remove_parents(omt_folder *folder)
{
    for (size_t n = strlen(folder->path); n-- > 0;)
        if (folder->made[n]) {
            folder->path[n] = 0;
            rmdir(folder->path);
        }
}

static int find_home(omt_folder *folder, omt_error *error)
{
    const char *path = folder->path, *slash = strrchr(path, '/');
    struct stat status;
    if (omt_disk_is_folder(path))
        folder->home = strdup(path);
    else if (!lstat(path, &status))
        return OMT_FAIL(error, OMT_EINVAL, "%.800s exists but is not a folder; choose another name", path);
    else if (errno != ENOENT)
        return omt_disk_fail(error, path, errno);
    else
        folder->home = slash ? strndup(path, slash - path + 1) : strdup(".");
    return folder->home ? 0 : OMT_FAIL_MEMORY(error);
}

static int make_hidden(omt_folder *folder, omt_error *error)
{
    omt_folder_sweep(folder->home);
    char *hidden = join(folder->home, OMT_FOLDER_HIDDEN "XXXXXX");
    if (!hidden)
        return OMT_FAIL_MEMORY(error);
    if (!mkdtemp(hidden)) {
        int err = omt_disk_fail(error, folder->path, errno);
        free(hidden);
        return err;
    }
    folder->hidden = hidden;
    folder->claim = omt_folder_claim(hidden);
    folder->drafts = join(hidden, OMT_FOLDER_DRAFTS);
    folder->asides = join(hidden, OMT_FOLDER_ASIDES);
    if (!folder->drafts || !folder->asides)
        return OMT_FAIL_MEMORY(error);
    if (mkdir(folder->drafts, 0777) || mkdir(folder->asides, 0777))
        return omt_disk_fail(error, folder->path, errno);
    return 0;
}

static int name_files(omt_folder *folder, const char *const *names, omt_error *error)
{
    for (int i = 0; names[i]; i++) {
        folder_file *file = &folder->files[i];
        file->name = strdup(names[i]);
        file->draft = join(folder->drafts, names[i]);
        file->final = join(folder->path, names[i]);
        file->aside = join(folder->asides, names[i]);
        if (!file->name || !file->draft || !file->final || !file->aside)
            return OMT_FAIL_MEMORY(error);
    }
    return 0;
}

static int check_vacant(const omt_folder *folder, omt_error *error)
{
    for (int i = 0; i < folder->count; i++) {
        const char *path = folder->files[i].final;
        if (omt_disk_is_folder(path))
            return OMT_FAIL(error, OMT_EEXIST,
                            "%.800s is a folder, which not even --force replaces; move it away", path);
        if (!folder->force && exists(path))
            return OMT_FAIL(error, OMT_EEXIST,
                            "%.800s exists already; choose another folder, or replace it with --force", path);
    }
    return 0;
}

int omt_folder_begin(omt_folder **out, const char *path, const char *const *names, bool force,
                     omt_error *error)
{
    *out = NULL;
    size_t length = strlen(path);
    if (!length)
        return OMT_FAIL(error, OMT_EINVAL, "the output folder's name is empty; use '.' for the current one");
    while (length > 1 && path[length - 1] == '/')
        length--;
    int count = 0;
    while (names[count])
        count++;
    omt_folder *folder = calloc(1, sizeof *folder + count * sizeof *folder->files);
    if (!folder)
        return OMT_FAIL_MEMORY(error);
    folder->count = count;
    folder->force = force;
    folder->path = strndup(path, length);
    folder->made = calloc(length, sizeof *folder->made);

    int err = folder->path && folder->made ? make_parents(folder, error) : OMT_FAIL_MEMORY(error);
    if (!err)
        err = find_home(folder, error);
    if (!err)
        err = make_hidden(folder, error);
    if (!err)
        err = name_files(folder, names, error);
    if (!err)
        err = check_vacant(folder, error);
    if (err)
        omt_folder_destroy(&folder);
    *out = folder;
    return err;
}

const char *omt_folder_draft_path(const omt_folder *folder, const char *name)
{
    int i = 0;
    while (i < folder->count && strcmp(folder->files[i].name, name) != 0)
        i++;
    assert(i < folder->count);
    return folder->files[i].draft;
}

/* Returns an errno, or 0. Never replaces anything. */
static int move(const char *from, const char *to)
{
    if (!renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE))
        return 0;
    if (errno != EINVAL && errno != ENOSYS) /* network file systems lack the flag */
        return errno;
    if (exists(to))
        return EEXIST;
    return rename(from, to) ? errno : 0;
}

static int move_whole(omt_folder *folder, omt_error *error)
{
    int cause = omt_disk_flush(folder->drafts);
    if (!cause)
        cause = move(folder->drafts, folder->path);
    if (!cause) {
        cause = omt_disk_flush(folder->home);
        if (cause)
            move(folder->path, folder->drafts);
    }
    return cause ? omt_disk_fail(error, folder->path, cause) : 0;
}

static void move_back(omt_folder *folder)
{
    for (int i = 0; i < folder->count; i++)
        if (folder->files[i].moved_in)
            unlink(folder->files[i].final);
    for (int i = 0; i < folder->count; i++)
        if (folder->files[i].stepped_aside)
            move(folder->files[i].aside, folder->files[i].final);
}

static int move_each(omt_folder *folder, omt_error *error)
{
    int cause = 0;
    for (int i = 0; i < folder->count && folder->force && !cause; i++) {
        folder_file *file = &folder->files[i];
        if (exists(file->final)) {
            cause = move(file->final, file->aside);
            file->stepped_aside = !cause;
        }
    }
    for (int i = 0; i < folder->count && !cause; i++) {
        cause = move(folder->files[i].draft, folder->files[i].final);
        folder->files[i].moved_in = !cause;
    }
    if (!cause)
        cause = omt_disk_flush(folder->path);
    if (cause)
        move_back(folder);
    return cause ? omt_disk_fail(error, folder->path, cause) : 0;
}

int omt_folder_commit(omt_folder *folder, omt_error *error)
{
    assert(!folder->committed);
    for (int i = 0; i < folder->count; i++) {
        int cause = omt_disk_flush(folder->files[i].draft);
        if (cause)
            return omt_disk_fail(error, folder->files[i].final, cause);
    }
    int err = check_vacant(folder, error);
    if (!err)
        err = exists(folder->path) ? move_each(folder, error) : move_whole(folder, error);
    folder->committed = !err;
    return err;
}

static void destroy_file(folder_file *file, bool committed)
{
    if (file->draft)
        unlink(file->draft);
    if (file->aside && committed) /* otherwise it could not be put back, and is the only copy */
        unlink(file->aside);
    free(file->name);
    free(file->draft);
    free(file->final);
    free(file->aside);
}

static void destroy_folder(char *path)
{
    if (path)
        rmdir(path);
    free(path);
}

void omt_folder_destroy(omt_folder **folder)
{
    omt_folder *self = *folder;
    if (!self)
        return;
    for (int i = 0; i < self->count; i++)
        destroy_file(&self->files[i], self->committed);
    destroy_folder(self->drafts);
    destroy_folder(self->asides);
    if (self->hidden)
        omt_folder_release(self->hidden, self->claim);
    destroy_folder(self->hidden);
    if (!self->committed && self->path && self->made)
        remove_parents(self);
    free(self->home);
    free(self->made);
    free(self->path);
    free(self);
    *folder = NULL;
}
