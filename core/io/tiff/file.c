/* Opening a TIFF file, and reading its directories and tags as bytes. */
#include "file.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static uint64_t decode(const omt_tiff_file *file, const unsigned char *bytes, int count)
{
    uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | bytes[file->big_endian ? i : count - 1 - i];
    return value;
}

bool omt_tiff_read_bytes(int fd, uint64_t offset, void *buffer, size_t bytes)
{
    for (size_t done = 0; done < bytes;) {
        ssize_t got = pread(fd, (char *)buffer + done, bytes - done, (off_t)(offset + done));
        if (got > 0)
            done += got;
        else if (!got || errno != EINTR)
            return false;
    }
    return true;
}

bool omt_tiff_holds(const omt_tiff_file *file, uint64_t offset, uint64_t bytes)
{
    return offset <= file->size && bytes <= file->size - offset;
}

uint64_t omt_tiff_read_number(const omt_tiff_file *file, uint64_t offset, int bytes)
{
    unsigned char buffer[8] = {0};
    return omt_tiff_read_bytes(file->fd, offset, buffer, bytes) ? decode(file, buffer, bytes) : 0;
}

double omt_tiff_read_fraction(const omt_tiff_file *file, uint64_t offset)
{
    unsigned char buffer[8] = {0};
    if (!omt_tiff_read_bytes(file->fd, offset, buffer, sizeof buffer) || !decode(file, buffer + 4, 4))
        return NAN;
    return (double)decode(file, buffer, 4) / (double)decode(file, buffer + 4, 4);
}

int omt_tiff_open_regular(const char *path, uint64_t *size, omt_error *error)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (fd < 0)
        return OMT_FAIL(error, errno == ENOENT ? OMT_ENOTFOUND : OMT_EIO,
                        "cannot be opened (%s); check the name and its permissions", strerror(errno));
    struct stat status;
    if (fstat(fd, &status) || !S_ISREG(status.st_mode)) {
        close(fd);
        return OMT_FAIL(error, OMT_EINVAL, "is not a regular file; save the recording to disk first");
    }
    *size = status.st_size;
    return fd;
}

static int read_header(omt_tiff_file *file, omt_error *error)
{
    if (!file->size)
        return OMT_FAIL(error, OMT_EINVAL, "the file is empty; copy or record it again");
    char order[3] = "";
    omt_tiff_read_bytes(file->fd, 0, order, 2);
    file->big_endian = !strcmp(order, "MM");
    uint64_t version = omt_tiff_read_number(file, 2, 2);
    if ((!file->big_endian && strcmp(order, "II") != 0) ||
        (version != TIFF_VERSION_CLASSIC && version != TIFF_VERSION_BIG))
        return OMT_FAIL(error, OMT_EINVAL, "is not a TIFF file; export the recording as TIFF or OME-TIFF");
    file->bigtiff = version == TIFF_VERSION_BIG;
    int word = file->bigtiff ? 8 : 4;
    file->first_directory = omt_tiff_read_number(file, word, word);
    return 0;
}

int omt_tiff_open(omt_tiff_file **out, const char *path, omt_error *error)
{
    *out = NULL;
    omt_tiff_file *file = calloc(1, sizeof *file);
    if (!file)
        return OMT_FAIL_MEMORY(error);
    file->fd = omt_tiff_open_regular(path, &file->size, error);
    int err = file->fd < 0 ? file->fd : read_header(file, error);
    if (!err && !omt_tiff_seek(file, file->first_directory, error))
        file->lsm = omt_tiff_find_tag(file, OMT_TAG_LSM).count > 0;
    if (err)
        omt_tiff_close(&file);
    *out = file;
    return err;
}

void omt_tiff_close(omt_tiff_file **file)
{
    if (!*file)
        return;
    if ((*file)->tiff)
        TIFFClose((*file)->tiff);
    if ((*file)->fd >= 0)
        close((*file)->fd);
    free(*file);
    *file = NULL;
}

int omt_tiff_seek(omt_tiff_file *file, uint64_t directory, omt_error *error)
{
    int head = file->bigtiff ? 8 : 2, entry = file->bigtiff ? 20 : 12, word = file->bigtiff ? 8 : 4;
    file->tag_count = 0;
    if (!directory || !omt_tiff_holds(file, directory, head))
        return OMT_TIFF_CUT;
    unsigned char start[8] = {0};
    bool read = omt_tiff_read_bytes(file->fd, directory, start, head);
    uint64_t count = decode(file, start, head);
    if (count > OMT_TIFF_MAX_TAGS)
        return OMT_FAIL(error, OMT_EINVAL, "its directory is damaged; copy or export the file again");
    /* A writer that stops early leaves zeros in the space it had reserved. */
    if (read && (!count || !omt_tiff_holds(file, directory + head, count * entry + word)))
        return OMT_TIFF_CUT;
    if (!read || !omt_tiff_read_bytes(file->fd, directory + head, file->tags, count * entry + word))
        return OMT_FAIL(error, OMT_EIO, "its directory cannot be read; check the disk or the connection");
    file->directory = directory;
    file->tag_count = (int)count;
    file->next_directory = decode(file, file->tags + count * entry, word);
    return 0;
}

omt_tiff_tag omt_tiff_tag_at(const omt_tiff_file *file, int index)
{
    int word = file->bigtiff ? 8 : 4, start = index * (4 + 2 * word);
    const unsigned char *entry = file->tags + start;
    omt_tiff_tag tag = {.code = (int)decode(file, entry, 2),
                        .type = (int)decode(file, entry + 2, 2),
                        .count = decode(file, entry + 4, word)};
    if (__builtin_mul_overflow(tag.count, TIFFDataWidth((TIFFDataType)tag.type), &tag.bytes))
        tag.bytes = UINT64_MAX;
    tag.offset = tag.bytes > (uint64_t)word ? decode(file, entry + 4 + word, word)
                                            : file->directory + (file->bigtiff ? 8 : 2) + start + 4 + word;
    return tag;
}

omt_tiff_tag omt_tiff_find_tag(const omt_tiff_file *file, int code)
{
    for (int i = 0; i < file->tag_count; i++)
        if (decode(file, file->tags + i * (file->bigtiff ? 20 : 12), 2) == (uint64_t)code)
            return omt_tiff_tag_at(file, i);
    return (omt_tiff_tag){0};
}

double omt_tiff_tag_number(const omt_tiff_file *file, int code)
{
    omt_tiff_tag tag = omt_tiff_find_tag(file, code);
    if (tag.count && tag.type == TIFF_RATIONAL)
        return omt_tiff_read_fraction(file, tag.offset);
    if (tag.count && (tag.type == TIFF_SHORT || tag.type == TIFF_LONG || tag.type == TIFF_LONG8))
        return (double)omt_tiff_read_number(file, tag.offset, TIFFDataWidth((TIFFDataType)tag.type));
    return NAN;
}

int omt_tiff_tag_text(const omt_tiff_file *file, int code, char **text, omt_error *error)
{
    *text = NULL;
    omt_tiff_tag tag = omt_tiff_find_tag(file, code);
    if (!omt_tiff_holds(file, tag.offset, tag.bytes))
        return OMT_TIFF_CUT;
    if (tag.bytes > OMT_TIFF_MAX_TEXT_BYTES)
        return OMT_FAIL(error, OMT_ELIMIT, "its metadata is past the limit of %d MiB; split the recording",
                        OMT_TIFF_MAX_TEXT_BYTES >> 20);
    char *buffer = calloc(tag.bytes + 1, 1);
    if (!buffer)
        return OMT_FAIL_MEMORY(error);
    if (!omt_tiff_read_bytes(file->fd, tag.offset, buffer, tag.bytes)) {
        free(buffer);
        return OMT_FAIL(error, OMT_EIO, "its metadata cannot be read; check the disk or the connection");
    }
    *text = buffer;
    return 0;
}

int omt_tiff_read_description(const char *path, char **text, omt_error *error)
{
    *text = NULL;
    omt_tiff_file *file;
    int err = omt_tiff_open(&file, path, error);
    if (!err)
        err = omt_tiff_tag_text(file, TIFFTAG_IMAGEDESCRIPTION, text, error);
    omt_tiff_close(&file);
    return err == OMT_TIFF_CUT ? OMT_FAIL(error, OMT_EINVAL, "it is cut short; copy it again") : err;
}

int omt_tiff_read_json(const char *path, json_t **json, omt_error *error)
{
    char *text;
    int err = omt_tiff_read_description(path, &text, error);
    *json = err ? NULL : json_loads(text, 0, NULL);
    free(text);
    return err == OMT_EINVAL ? 0 : err;
}
