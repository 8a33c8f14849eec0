/* Pixels straight from the file where they lie in one piece, and through libtiff where they do not. */
#include "pixels.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "samples.h"

/* How a page is divided into strips or tiles. */
typedef struct {
    int width, height; /* of a chunk; a tile may reach past the page */
    int first, step;   /* the samples that we want of each row */
    int plane;
    size_t row_bytes;
} chunk_layout;

static int smaller(int a, int b)
{
    return a < b ? a : b;
}

static void *pixel_at(const omt_tiff_format *format, void *pixels, int x, int y)
{
    return (char *)pixels + ((size_t)y * format->width + x) * omt_pixel_bytes(format->type->delivered);
}

static int read_stored(const omt_tiff_file *file, const omt_tiff_type *type, uint64_t offset, void *buffer,
                       size_t bytes, omt_error *error)
{
    if (!omt_tiff_read_bytes(file->fd, offset, buffer, bytes))
        return OMT_FAIL(error, OMT_EIO,
                        "its pixels cannot be read; check the disk, and that nothing is changing the file");
    if (file->big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
        omt_tiff_samples_swap(type, buffer, bytes);
    return 0;
}

static int read_whole(const omt_tiff_file *file, const omt_tiff_page *page, int sample, void *pixels,
                      omt_error *error)
{
    const omt_tiff_format *format = &page->format;
    if (format->samples == 1 && omt_tiff_samples_native(format->type))
        return read_stored(file, format->type, page->data, pixels, omt_tiff_page_bytes(format), error);

    size_t row_bytes = omt_tiff_page_bytes(format) / format->height;
    unsigned char *row = malloc(row_bytes);
    int err = row ? 0 : OMT_FAIL_MEMORY(error);
    for (int y = 0; !err && y < format->height; y++) {
        err = read_stored(file, format->type, page->data + y * row_bytes, row, row_bytes, error);
        if (!err)
            omt_tiff_samples_convert(format->type, row, sample, format->samples, format->width,
                                     pixel_at(format, pixels, 0, y));
    }
    free(row);
    return err;
}

/* Zeiss does not state the length of a compressed strip, so the decoder gets more than it can need. */
static bool decode_lsm_strip(const omt_tiff_file *file, uint32_t strip, void *buffer, size_t bytes)
{
    uint64_t offset = TIFFGetStrileOffset(file->tiff, strip), length = 2 * bytes + 1024;
    if (length > file->size - offset)
        length = file->size - offset;
    void *stored = malloc(length);
    bool done = stored && omt_tiff_read_bytes(file->fd, offset, stored, length) &&
                TIFFReadFromUserBuffer(file->tiff, strip, stored, (tmsize_t)length, buffer, (tmsize_t)bytes);
    free(stored);
    return done;
}

static int decode_chunk(omt_tiff_file *file, int x, int y, int plane, void *buffer, size_t bytes,
                        omt_error *error)
{
    TIFF *tiff = file->tiff;
    uint16_t compression = COMPRESSION_NONE;
    TIFFGetField(tiff, TIFFTAG_COMPRESSION, &compression);
    file->complaint.text[0] = '\0';
    tmsize_t size = (tmsize_t)bytes;
    bool done;
    if (TIFFIsTiled(tiff))
        done = TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, x, y, 0, plane), buffer, size) == size;
    else if (file->lsm && compression != COMPRESSION_NONE)
        done = decode_lsm_strip(file, TIFFComputeStrip(tiff, y, plane), buffer, bytes);
    else
        done = TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, y, plane), buffer, size) == size;
    if (!done || file->complaint.text[0])
        return OMT_FAIL(error, OMT_EINVAL, "its pixels are damaged (%s); copy or export the file again",
                        file->complaint.text[0] ? file->complaint.text : "too few");
    return 0;
}

static chunk_layout find_layout(TIFF *tiff, const omt_tiff_format *format, int sample)
{
    uint32_t width = format->width, height = format->height;
    uint16_t planar = PLANARCONFIG_CONTIG;
    TIFFGetField(tiff, TIFFTAG_PLANARCONFIG, &planar);
    if (TIFFIsTiled(tiff)) {
        TIFFGetField(tiff, TIFFTAG_TILEWIDTH, &width);
        TIFFGetField(tiff, TIFFTAG_TILELENGTH, &height);
    } else if (!TIFFGetField(tiff, TIFFTAG_ROWSPERSTRIP, &height) || height > (uint32_t)format->height) {
        height = format->height;
    }
    chunk_layout layout = {(int)width, (int)height, .first = sample, .step = format->samples};
    if (planar == PLANARCONFIG_SEPARATE)
        layout = (chunk_layout){(int)width, (int)height, .step = 1, .plane = sample};
    layout.row_bytes = omt_tiff_row_bytes(format->type, (uint64_t)width * layout.step);
    return layout;
}

/* For strips that are rows of the frame as they stand. */
static int decode_in_place(omt_tiff_file *file, const omt_tiff_format *format, const chunk_layout *layout,
                           void *pixels, omt_error *error)
{
    int err = 0;
    for (int y = 0; !err && y < format->height; y += layout->height)
        err = decode_chunk(file, 0, y, layout->plane, pixel_at(format, pixels, 0, y),
                           layout->row_bytes * smaller(layout->height, format->height - y), error);
    return err;
}

static int decode_and_convert(omt_tiff_file *file, const omt_tiff_format *format, const chunk_layout *layout,
                              void *pixels, omt_error *error)
{
    unsigned char *chunk = calloc(layout->height, layout->row_bytes);
    int err = chunk ? 0 : OMT_FAIL_MEMORY(error);
    for (int y = 0; !err && y < format->height; y += layout->height) {
        int rows = smaller(layout->height, format->height - y);
        size_t bytes = layout->row_bytes * (TIFFIsTiled(file->tiff) ? layout->height : rows);
        for (int x = 0; !err && x < format->width; x += layout->width) {
            err = decode_chunk(file, x, y, layout->plane, chunk, bytes, error);
            for (int row = 0; !err && row < rows; row++)
                omt_tiff_samples_convert(format->type, chunk + row * layout->row_bytes, layout->first,
                                         layout->step, smaller(layout->width, format->width - x),
                                         pixel_at(format, pixels, x, y + row));
        }
    }
    free(chunk);
    return err;
}

static int read_chunks(omt_tiff_file *file, const omt_tiff_page *page, int sample, void *pixels,
                       omt_error *error)
{
    const omt_tiff_format *format = &page->format;
    omt_tiff_page now;
    if (omt_tiff_seek(file, page->directory, error) || omt_tiff_page_describe(file, &now, error) ||
        now.format.type != format->type || now.format.samples != format->samples ||
        now.format.width != format->width || now.format.height != format->height)
        return OMT_FAIL(error, OMT_EIO,
                        "it has changed since it was opened; wait until the file is complete");
    chunk_layout layout = find_layout(file->tiff, format, sample);
    if (!TIFFIsTiled(file->tiff) && layout.step == 1 && omt_tiff_samples_native(format->type))
        return decode_in_place(file, format, &layout, pixels, error);
    return decode_and_convert(file, format, &layout, pixels, error);
}

static int read_sample(omt_tiff_file *file, const omt_tiff_page *page, int sample, void *pixels,
                       omt_error *error)
{
    return page->data ? read_whole(file, page, sample, pixels, error)
                      : read_chunks(file, page, sample, pixels, error);
}

static int check_grey(omt_tiff_file *file, const omt_tiff_page *page, const void *red, omt_error *error)
{
    const omt_tiff_format *format = &page->format;
    size_t bytes =
        omt_image_bytes(&(omt_image){format->width, format->height, format->type->delivered, NULL});
    void *other = malloc(bytes);
    int err = other ? 0 : OMT_FAIL_MEMORY(error);
    for (int sample = 1; !err && sample < 3; sample++) {
        err = read_sample(file, page, sample, other, error);
        if (!err && memcmp(red, other, bytes) != 0)
            err = OMT_FAIL(error, OMT_EINVAL,
                           "it is a colour image; save the camera's raw frames as greyscale (Python's "
                           "tifffile takes 3 or 4 frames for colours unless given photometric='minisblack')");
    }
    free(other);
    return err;
}

int omt_tiff_pixels_read(omt_tiff_file *file, const omt_tiff_page *page, omt_frame *frame, omt_error *error)
{
    const omt_tiff_format *format = &page->format;
    void *pixels = omt_frame_allocate(frame, format->width, format->height, format->type->delivered);
    int err = pixels ? read_sample(file, page, page->sample, pixels, error) : OMT_FAIL_MEMORY(error);
    if (!err && format->rgb)
        err = check_grey(file, page, pixels, error);
    if (err)
        omt_frame_release(frame);
    return err;
}

typedef struct {
    void *start;
    size_t bytes;
} mapping;

static void unmap(void *owner)
{
    munmap(((mapping *)owner)->start, ((mapping *)owner)->bytes);
    free(owner);
}

/* Populating the map reads the disk, and fails where touching the pixels would raise SIGBUS. */
bool omt_tiff_pixels_map(const omt_tiff_file *file, const omt_tiff_page *page, omt_frame *frame)
{
    enum { LEAST_BYTES = 1 << 20 }; /* fewer are copied faster than they are mapped */
    const omt_tiff_format *format = &page->format;
    if (!page->data || format->samples != 1 || !omt_tiff_samples_native(format->type) ||
        file->big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__) ||
        omt_tiff_page_bytes(format) < LEAST_BYTES)
        return false;
    size_t lead = page->data % sysconf(_SC_PAGESIZE), bytes = lead + omt_tiff_page_bytes(format);
    mapping *map = malloc(sizeof *map);
    char *start =
        map ? mmap(NULL, bytes, PROT_READ, MAP_SHARED, file->fd, (off_t)(page->data - lead)) : MAP_FAILED;
    if (start == MAP_FAILED) {
        free(map);
        return false;
    }
    *map = (mapping){start, bytes};
    *frame = (omt_frame){.image = {format->width, format->height, format->type->delivered, start + lead},
                         .info = omt_frame_info_unstated(),
                         .release = unmap,
                         .owner = map};
    if (!madvise(start, bytes, MADV_POPULATE_READ))
        return true;
    omt_frame_release(frame);
    return false;
}
