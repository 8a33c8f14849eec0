#include "text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char BYTE_ORDER_MARK[] = "\xef\xbb\xbf", NO_BREAK_SPACE[] = "\xc2\xa0", DOS_END_MARK = '\x1a';

/* Reads to the end, or past `max_bytes`, and adds a NUL. The size of a pipe is not known beforehand. */
static char *read_stream(FILE *file, size_t max_bytes, size_t *length)
{
    char *bytes = NULL;
    FILE *copy = open_memstream(&bytes, length);
    bool whole = copy;
    for (size_t total = 0, got = 1; whole && got && total <= max_bytes; total += got) {
        char block[BUFSIZ];
        got = fread(block, 1, sizeof block, file);
        whole = fwrite(block, 1, got, copy) == got;
    }
    if (copy && !fclose(copy) && whole)
        return bytes;
    free(bytes);
    return NULL;
}

static int read_bytes(const char *path, size_t max_bytes, char **bytes, size_t *length, omt_error *error)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return OMT_FAIL(error, OMT_EIO, "cannot open it: %s", strerror(errno));
    *bytes = read_stream(file, max_bytes, length);
    int cause = ferror(file) ? errno : 0;
    fclose(file);
    if (!*bytes)
        return OMT_FAIL_MEMORY(error);
    if (cause)
        return OMT_FAIL(error, OMT_EIO, "cannot read it: %s", strerror(cause));
    if (*length > max_bytes)
        return OMT_FAIL(error, OMT_ELIMIT, "it is past the limit of %zu KiB; is it the right file?",
                        max_bytes >> 10);
    return 0;
}

/* NULL for an encoding of single bytes. Without a mark, a zero beside the first letter gives UTF-16 away. */
static const char *wide_encoding(const char *bytes, size_t length)
{
    if (length < 4)
        return NULL;
    if (!memcmp(bytes, "\xff\xfe\0\0", 4) || !memcmp(bytes, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (!memcmp(bytes, "\xff\xfe", 2) || !memcmp(bytes, "\xfe\xff", 2))
        return "UTF-16";
    if (!bytes[0] != !bytes[1])
        return bytes[0] ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

static int decode(const char *encoding, char **text, size_t *length, omt_error *error)
{
    size_t room = 2 * *length, left = *length;
    char *decoded = calloc(room + 4, 1), *from = *text, *to = decoded;
    if (!decoded)
        return OMT_FAIL_MEMORY(error);
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter != -1) {
        iconv(converter, &from, &left, &to, &room);
        iconv_close(converter);
    }
    free(*text);
    *text = decoded;
    *length = to - decoded;
    return left ? OMT_FAIL(error, OMT_EINVAL, "it is not valid %s text; save it as UTF-8", encoding) : 0;
}

static void normalise(char *text)
{
    char *to = text;
    for (const char *from = text; *from;) {
        if (!strncmp(from, BYTE_ORDER_MARK, 3)) {
            from += 3;
        } else if (!strncmp(from, NO_BREAK_SPACE, 2)) {
            *to++ = ' ';
            from += 2;
        } else if (*from == '\r') {
            size_t run = strspn(from, "\r");
            from += run;
            for (; *from != '\n' && run; run--)
                *to++ = '\n';
        } else if (*from == DOS_END_MARK) {
            from++;
        } else {
            *to++ = *from++;
        }
    }
    *to = 0;
}

bool omt_text_is_one_line(const char *text)
{
    return !strpbrk(text, "\r\n") && !strchr(text, DOS_END_MARK) && !strstr(text, BYTE_ORDER_MARK) &&
           !strstr(text, NO_BREAK_SPACE);
}

int omt_text_file_read(const char *path, size_t max_bytes, char **text, omt_error *error)
{
    *text = NULL;
    size_t length = 0;
    int err = read_bytes(path, max_bytes, text, &length, error);
    const char *encoding = err ? NULL : wide_encoding(*text, length);
    if (encoding)
        err = decode(encoding, text, &length, error);
    if (!err && strlen(*text) != length)
        err = OMT_FAIL(error, OMT_EINVAL, "it is not a text file; is it the right file?");
    if (!err) {
        normalise(*text);
        return 0;
    }
    omt_error_prefix(error, "%s", path);
    free(*text);
    *text = NULL;
    return err;
}
