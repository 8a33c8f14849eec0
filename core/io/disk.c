#include "disk.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdarg.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

omt_path omt_path_make(const char *format, ...)
{
    omt_path path;
    va_list arguments;
    va_start(arguments, format);
    if (vsnprintf(path.text, sizeof path.text, format, arguments) >= (int)sizeof path.text)
        path.text[0] = 0;
    va_end(arguments);
    return path;
}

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

bool omt_disk_is_folder(const char *path)
{
    struct stat status;
    return !stat(path, &status) && S_ISDIR(status.st_mode);
}

bool omt_disk_make_folders(const char *path)
{
    for (const char *slash = path; *slash && (slash = strchr(slash + 1, '/'));)
        mkdir(omt_path_make("%.*s", (int)(slash - path), path).text, 0777);
    return !mkdir(path, 0777) || errno == EEXIST;
}

int omt_disk_flush(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    int cause = fd < 0 || fsync(fd) ? errno : 0;
    if (fd >= 0)
        close(fd);
    return (cause == EINVAL || cause == EACCES) && omt_disk_is_folder(path) ? 0 : cause;
}

int omt_disk_sync(const char *path, omt_error *error)
{
    int cause = omt_disk_flush(path);
    return cause ? omt_disk_fail(error, path, cause) : 0;
}

int omt_disk_replace(const char *draft, const char *path, omt_error *error)
{
    int cause = omt_disk_flush(draft);
    if (!cause && renameat(AT_FDCWD, draft, AT_FDCWD, path))
        cause = errno;
    if (cause) {
        omt_disk_discard(draft);
        return omt_disk_fail(error, path, cause);
    }
    omt_path copy = omt_path_make("%s", path);
    return omt_disk_sync(dirname(copy.text), error);
}

int omt_disk_replace_with_json(const char *draft, const char *path, const json_t *json, omt_error *error)
{
    if (!json_dump_file(json, draft, JSON_INDENT(2)))
        return omt_disk_replace(draft, path, error);
    int err = omt_disk_fail(error, path, errno);
    omt_disk_discard(draft);
    return err;
}

void omt_disk_discard(const char *path)
{
    struct stat status;
    if (!lstat(path, &status) && S_ISREG(status.st_mode))
        unlink(path);
}
