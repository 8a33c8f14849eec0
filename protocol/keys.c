#include "keys.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MOST_BYTES = 8192 };
static const char Z85[] =
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/* Leaves the key alone unless the line is `name = "value"`. False if that value is no key. */
static bool parse_line(const char *line, const char *name, char *key)
{
    line += strspn(line, " \t");
    if (strncmp(line, name, strlen(name)) != 0)
        return true;
    line += strlen(name);
    line += strspn(line, " \t");
    if (*line++ != '=')
        return true;
    line += strspn(line, " \t\"'");
    snprintf(key, OMT_KEY_LENGTH + 1, "%s", line);
    return strspn(line, Z85) == OMT_KEY_LENGTH;
}

int omt_keys_parse(omt_keys *keys, const char *bytes, size_t length, omt_error *error)
{
    /* All that matters is ASCII, which this also draws out of UTF-16. */
    char text[MOST_BYTES + 1], *rest;
    size_t kept = 0;
    for (size_t i = 0; i < length && kept < MOST_BYTES; i++)
        if (bytes[i] && (unsigned char)bytes[i] < 0x80)
            text[kept++] = bytes[i];
    text[kept] = 0;
    *keys = (omt_keys){0};
    bool sound = true;
    for (char *line = strtok_r(text, "\r\n", &rest); sound && line; line = strtok_r(NULL, "\r\n", &rest))
        sound = parse_line(line, "public-key", keys->public_key) &&
                parse_line(line, "secret-key", keys->secret_key);
    explicit_bzero(text, sizeof text);
    if (sound && keys->public_key[0])
        return 0;
    *keys = (omt_keys){0};
    return OMT_FAIL(error, OMT_EINVAL, "it holds no whole key; make one with 'omt keygen'");
}

int omt_keys_read(omt_keys *keys, const char *path, bool secret, omt_error *error)
{
    char bytes[MOST_BYTES];
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    ssize_t length = fd < 0 ? -1 : read(fd, bytes, sizeof bytes);
    int err = length < 0
                  ? OMT_FAIL(error, OMT_EIO, "%s; check the path, and who may read it", strerror(errno))
                  : omt_keys_parse(keys, bytes, length, error);
    if (fd >= 0)
        close(fd);
    explicit_bzero(bytes, sizeof bytes);
    if (!err && secret && !keys->secret_key[0])
        err = OMT_FAIL(error, OMT_EINVAL, "it holds no secret key; name the " OMT_SECRET_KEY_ENDING " file");
    if (err)
        omt_error_prefix(error, "%s", path);
    return err;
}

int omt_keys_write(const omt_keys *keys, const char *path, bool secret, omt_error *error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, secret ? 0600 : 0644);
    bool done = fd >= 0 &&
                dprintf(fd, "# A ZeroMQ CURVE certificate. %s\nmetadata\ncurve\n    public-key = \"%s\"\n",
                        secret ? "Keep it secret." : "It may be shared.", keys->public_key) > 0 &&
                (!secret || dprintf(fd, "    secret-key = \"%s\"\n", keys->secret_key) > 0) && !fsync(fd);
    int cause = errno;
    if (fd >= 0)
        close(fd);
    if (done)
        return 0;
    if (fd >= 0)
        unlink(path);
    return OMT_FAIL(error, OMT_EIO, "cannot write %.800s: %s; choose another name or folder", path,
                    strerror(cause));
}
