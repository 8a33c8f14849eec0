#include "folder_claim.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdbool.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "disk.h"

/* The lock is named for this machine, since a network file system may not show it to others. */
static omt_path lock_path(const char *hidden)
{
    struct utsname machine = {0};
    uname(&machine);
    return omt_path_make("%s/lock-%s", hidden, machine.nodename);
}

static int take_lock(const char *hidden, int flags)
{
    int lock = open(lock_path(hidden).text, O_RDWR | O_CLOEXEC | O_NOFOLLOW | flags, 0600);
    if (lock < 0 || !flock(lock, LOCK_EX | LOCK_NB))
        return lock;
    close(lock);
    return -1;
}

int omt_folder_claim(const char *hidden)
{
    return take_lock(hidden, O_CREAT);
}

void omt_folder_release(const char *hidden, int claim)
{
    if (claim >= 0)
        close(claim);
    unlink(lock_path(hidden).text);
}

static void remove_drafts(const char *hidden)
{
    omt_path drafts = omt_path_make("%s/" OMT_FOLDER_DRAFTS, hidden);
    DIR *listing = opendir(drafts.text);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        unlinkat(dirfd(listing), entry->d_name, 0);
    closedir(listing);
    rmdir(drafts.text);
}

static bool is_own_folder(const char *path)
{
    struct stat status;
    return !lstat(path, &status) && S_ISDIR(status.st_mode) && status.st_uid == geteuid();
}

/* The folder for old files is made after the claim, so a run that has it has had its chance to lock. */
static void remove_if_abandoned(const char *hidden)
{
    omt_path asides = omt_path_make("%s/" OMT_FOLDER_ASIDES, hidden);
    bool made_by_us = is_own_folder(hidden) && is_own_folder(asides.text) &&
                      is_own_folder(omt_path_make("%s/" OMT_FOLDER_DRAFTS, hidden).text);
    int claim = made_by_us ? take_lock(hidden, 0) : -1;
    if (claim < 0)
        return;
    if (rmdir(asides.text)) {
        close(claim);
        return;
    }
    remove_drafts(hidden);
    omt_folder_release(hidden, claim);
    rmdir(hidden);
}

void omt_folder_sweep(const char *home)
{
    DIR *listing = opendir(home);
    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (!strncmp(entry->d_name, OMT_FOLDER_HIDDEN, strlen(OMT_FOLDER_HIDDEN)))
            remove_if_abandoned(omt_path_make("%s/%s", home, entry->d_name).text);
    closedir(listing);
}
