/* Write failures: their wording, their detection on streams, and the removal of what they leave. */
#include "disk.h"

#include <errno.h>
#include <stdbool.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *cure(int cause)
{
    switch (cause) {
    case ENOSPC:
    case EDQUOT:
        return "free some space or write to another disk";
    case EFBIG:
        return "raise the limit on file size (ulimit -f) or write to another disk";
    case EACCES:
    case EPERM:
    case EROFS:
        return "choose a place where you may write";
    case ENOENT:
    case ENOTDIR:
    case EISDIR:
    case ELOOP:
    case ENAMETOOLONG:
        return "check the path";
    default:
        return "check the disk or write to another";
    }
}

void omt_disk_explain(omt_error *error, const char *path, int cause)
{
    omt_error_set(error, "cannot write %.800s: %s; %s", path, strerror(cause ? cause : EIO), cure(cause));
}

int omt_disk_close(FILE **file, const char *path, omt_error *error)
{
    bool failed = ferror(*file);
    int cause = errno;
    if (fclose(*file)) {
        failed = true;
        cause = errno;
    }
    *file = NULL;
    return failed ? omt_disk_fail(error, path, cause) : 0;
}

void omt_disk_discard(const char *path)
{
    struct stat status;
    if (!lstat(path, &status) && S_ISREG(status.st_mode))
        unlink(path);
}
