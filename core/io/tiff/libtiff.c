/* The libtiff handle of an open file.
 *
 * Asked for a directory by its offset, libtiff 4.5 walks and remembers the whole chain, and fails past 2^20
 * pages. So we only ever ask it for the next directory. To jump, we make a new handle, and show it a header
 * that names the wanted directory as the first. */
#include <string.h>

#include "file.h"

/* libtiff also remembers the directories that it has read in turn. */
enum { DIRECTORIES_PER_HANDLE = 1024 };

__attribute__((format(printf, 4, 0))) static int keep_error(TIFF *tiff, void *owner, const char *module,
                                                            const char *format, va_list arguments)
{
    (void)tiff, (void)module;
    omt_error *complaint = &((omt_tiff_file *)owner)->complaint;
    if (!complaint->text[0])
        vsnprintf(complaint->text, 200, format, arguments);
    return 1;
}

/* The JPEG decoder only warns of corrupt data, and then makes up pixels. Other warnings are harmless. */
__attribute__((format(printf, 4, 0))) static int keep_warning(TIFF *tiff, void *owner, const char *module,
                                                              const char *format, va_list arguments)
{
    return module && !strcmp(module, "JPEGLib") ? keep_error(tiff, owner, module, format, arguments) : 1;
}

/* Overwrites the header's offset of the first directory, where it lies among the bytes just read. */
static void redirect_header(const omt_tiff_file *file, unsigned char *bytes, uint64_t count)
{
    uint64_t word = file->bigtiff ? 8 : 4;
    for (uint64_t i = 0; i < word; i++) {
        uint64_t at = word + (file->big_endian ? word - 1 - i : i);
        if (at >= file->library.position && at - file->library.position < count)
            bytes[at - file->library.position] = (unsigned char)(file->directory >> 8 * i);
    }
}

static tmsize_t read_bytes(thandle_t owner, void *buffer, tmsize_t count)
{
    omt_tiff_file *file = owner;
    if (!omt_tiff_read_bytes(file->fd, file->library.position, buffer, count))
        return 0;
    if (!file->tiff)
        redirect_header(file, buffer, count);
    file->library.position += count;
    return count;
}

static tmsize_t write_nothing(thandle_t owner, void *buffer, tmsize_t count)
{
    (void)owner, (void)buffer, (void)count;
    return -1;
}

static toff_t seek(thandle_t owner, toff_t offset, int whence)
{
    omt_tiff_file *file = owner;
    uint64_t base = whence == SEEK_CUR ? file->library.position : whence == SEEK_END ? file->size : 0;
    file->library.position = base + offset;
    return file->library.position;
}

static int leave_open(thandle_t owner)
{
    (void)owner;
    return 0;
}

static toff_t get_size(thandle_t owner)
{
    return ((const omt_tiff_file *)owner)->size;
}

static bool start_at_current_directory(omt_tiff_file *file)
{
    if (file->tiff)
        TIFFClose(file->tiff);
    file->tiff = NULL;
    file->library.position = file->library.directories = 0;
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    if (!options) {
        omt_error_set(&file->complaint, "out of memory");
        return false;
    }
    TIFFOpenOptionsSetMaxSingleMemAlloc(options, OMT_TIFF_MAX_CHUNK_BYTES);
    TIFFOpenOptionsSetErrorHandlerExtR(options, keep_error, file);
    TIFFOpenOptionsSetWarningHandlerExtR(options, keep_warning, file);
    /* No memory map, strips as they are stored, and only the header for now. */
    file->tiff = TIFFClientOpenExt("TIFF", "rmch", file, read_bytes, write_nothing, seek, leave_open,
                                   get_size, NULL, NULL, options);
    TIFFOpenOptionsFree(options);
    return file->tiff;
}

int omt_tiff_interpret(omt_tiff_file *file, omt_error *error)
{
    file->complaint.text[0] = '\0';
    bool follows =
        file->library.next == file->directory && file->library.directories < DIRECTORIES_PER_HANDLE;
    file->library.next = 0;
    /* A fresh handle also reads what libtiff took for a loop, so that the caller's walk can name it. */
    bool done = (follows && TIFFReadDirectory(file->tiff)) ||
                (start_at_current_directory(file) && TIFFReadDirectory(file->tiff));
    if (done && TIFFCurrentDirOffset(file->tiff) == file->directory) {
        file->library.next = file->next_directory;
        file->library.directories++;
        return 0;
    }
    for (int i = 0; i < file->tag_count; i++) {
        omt_tiff_tag tag = omt_tiff_tag_at(file, i);
        if (!omt_tiff_holds(file, tag.offset, tag.bytes))
            return OMT_TIFF_CUT;
    }
    return OMT_FAIL(error, OMT_EINVAL, "its directory is damaged (%s); copy or export the file again",
                    file->complaint.text);
}
