/* The TIFF stack writer: one strip per page, in host byte order. */
#include "writer.h"

#include <assert.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <tiffio.h>
#include <unistd.h>

#include "io/disk.h"

/* More than a page's directory takes. */
enum { DIRECTORY_BYTES = 256, SPARE_BYTES = 4096 };

struct omt_tiff_writer {
    TIFF *tiff;
    char *path, *description;
    omt_image shape; /* without pixels */
    double pixel_size_um;
    int64_t pages, expected_pages;
    bool created, failed, finished;
    omt_error failure; /* the first, once failed */
};

static void note_failure(omt_tiff_writer *writer, const char *complaint, int cause)
{
    if (writer->failed)
        return;
    writer->failed = true;
    if (cause || !complaint)
        omt_disk_explain(&writer->failure, writer->path, cause);
    else
        omt_error_set(&writer->failure, "cannot write %.700s: %s; check the disk or write to another",
                      writer->path, complaint);
}

static int report(const omt_tiff_writer *writer, omt_error *error)
{
    return writer->failed ? OMT_FAIL(error, OMT_EIO, "%s", writer->failure.text) : 0;
}

/* errno is cleared before each use of libtiff, so it tells a failed system call from a complaint. */
static int on_error(TIFF *tiff, void *writer, const char *module, const char *format, va_list arguments)
{
    (void)tiff, (void)module;
    int cause = errno;
    char complaint[200];
    vsnprintf(complaint, sizeof complaint, format, arguments);
    note_failure(writer, complaint, cause);
    return 1;
}

static int on_warning(TIFF *tiff, void *writer, const char *module, const char *format, va_list arguments)
{
    (void)tiff, (void)writer, (void)module, (void)format, (void)arguments;
    return 1;
}

static bool needs_bigtiff(const omt_tiff_writer *writer)
{
    double page_bytes = (double)omt_image_bytes(&writer->shape) + DIRECTORY_BYTES;
    double text_bytes = writer->description ? (double)strlen(writer->description) : 0;
    return (double)writer->expected_pages * page_bytes + 2 * text_bytes + SPARE_BYTES > UINT32_MAX;
}

static int create_file(omt_tiff_writer *writer, omt_error *error)
{
    TIFFOpenOptions *options = TIFFOpenOptionsAlloc();
    if (!options)
        return OMT_FAIL_MEMORY(error);
    TIFFOpenOptionsSetErrorHandlerExtR(options, on_error, writer);
    TIFFOpenOptionsSetWarningHandlerExtR(options, on_warning, writer);
    /* libtiff can make the file and then fail at its header. */
    writer->created = access(writer->path, F_OK) != 0;
    errno = 0;
    writer->tiff = TIFFOpenExt(writer->path, needs_bigtiff(writer) ? "w8" : "w", options);
    if (writer->tiff)
        writer->created = true;
    else
        note_failure(writer, NULL, errno);
    TIFFOpenOptionsFree(options);
    return report(writer, error);
}

int omt_tiff_writer_open(omt_tiff_writer **out, const char *path, const omt_tiff_writer_format *format,
                         omt_error *error)
{
    *out = NULL;
    int err = omt_image_check_size(format->width, format->height, format->type, error);
    if (err)
        return err;
    omt_tiff_writer *writer = calloc(1, sizeof *writer);
    if (!writer)
        return OMT_FAIL_MEMORY(error);
    writer->shape = (omt_image){format->width, format->height, format->type, NULL};
    writer->pixel_size_um = format->pixel_size_um;
    writer->expected_pages = format->expected_pages;
    writer->path = strdup(path);
    writer->description = format->description ? strdup(format->description) : NULL;
    if (!writer->path || (format->description && !writer->description))
        err = OMT_FAIL_MEMORY(error);
    if (!err)
        err = create_file(writer, error);
    if (err)
        omt_tiff_writer_destroy(&writer);
    *out = writer;
    return err;
}

int omt_tiff_sample_format(omt_pixel_type type)
{
    if (type == OMT_FLOAT32)
        return SAMPLEFORMAT_IEEEFP;
    return type == OMT_INT16 ? SAMPLEFORMAT_INT : SAMPLEFORMAT_UINT;
}

static bool set_layout(TIFF *tiff, const omt_image *page)
{
    return TIFFSetField(tiff, TIFFTAG_IMAGEWIDTH, page->width) &&
           TIFFSetField(tiff, TIFFTAG_IMAGELENGTH, page->height) &&
           TIFFSetField(tiff, TIFFTAG_BITSPERSAMPLE, 8 * (int)omt_pixel_bytes(page->type)) &&
           TIFFSetField(tiff, TIFFTAG_SAMPLEFORMAT, omt_tiff_sample_format(page->type)) &&
           TIFFSetField(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) &&
           TIFFSetField(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) &&
           TIFFSetField(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) &&
           TIFFSetField(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE) &&
           TIFFSetField(tiff, TIFFTAG_ROWSPERSTRIP, page->height);
}

static bool set_resolution(TIFF *tiff, double pixel_size_um)
{
    if (!isfinite(pixel_size_um) || pixel_size_um <= 0)
        return true;
    double pixels_per_cm = 1e4 / pixel_size_um;
    return TIFFSetField(tiff, TIFFTAG_RESOLUTIONUNIT, RESUNIT_CENTIMETER) &&
           TIFFSetField(tiff, TIFFTAG_XRESOLUTION, pixels_per_cm) &&
           TIFFSetField(tiff, TIFFTAG_YRESOLUTION, pixels_per_cm);
}

static bool write_page(omt_tiff_writer *writer, const omt_image *page)
{
    TIFF *tiff = writer->tiff;
    tmsize_t bytes = (tmsize_t)omt_image_bytes(page);
    if (!writer->pages && writer->description &&
        !TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, writer->description))
        return false;
    return set_layout(tiff, page) && set_resolution(tiff, writer->pixel_size_um) &&
           TIFFWriteRawStrip(tiff, 0, (void *)page->pixels, bytes) == bytes && TIFFWriteDirectory(tiff);
}

int omt_tiff_writer_add(omt_tiff_writer *writer, const omt_image *page, omt_error *error)
{
    assert(!writer->finished);
    const omt_image *shape = &writer->shape;
    if (page->width != shape->width || page->height != shape->height || page->type != shape->type)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a page of %d x %d %s does not fit a stack of %d x %d %s; write it to another file",
                        page->width, page->height, omt_pixel_name(page->type), shape->width, shape->height,
                        omt_pixel_name(shape->type));
    if (writer->pages >= writer->expected_pages)
        return OMT_FAIL(error, OMT_ELIMIT, "the stack was opened for %" PRId64 " pages; start another file",
                        writer->expected_pages);
    errno = 0;
    if (!writer->failed && !write_page(writer, page))
        note_failure(writer, NULL, errno);
    writer->pages++;
    return report(writer, error);
}

static bool replace_description(TIFF *tiff, const char *description)
{
    return TIFFSetDirectory(tiff, 0) && TIFFSetField(tiff, TIFFTAG_IMAGEDESCRIPTION, description) &&
           TIFFRewriteDirectory(tiff);
}

/* TIFFClose would hide a failure of close, which is where network file systems report a full disk. */
static void close_file(omt_tiff_writer *writer)
{
    if (!writer->tiff)
        return;
    int descriptor = TIFFFileno(writer->tiff);
    TIFFCleanup(writer->tiff);
    writer->tiff = NULL;
    if (close(descriptor))
        note_failure(writer, NULL, errno);
}

int omt_tiff_writer_finish(omt_tiff_writer *writer, const char *description, omt_error *error)
{
    assert(!writer->finished);
    if (!writer->pages)
        return OMT_FAIL(error, OMT_EINVAL, "there is no image to write; a stack needs at least one");
    errno = 0;
    if (!writer->failed && description && !replace_description(writer->tiff, description))
        note_failure(writer, NULL, errno);
    close_file(writer);
    writer->finished = !writer->failed;
    return report(writer, error);
}

void omt_tiff_writer_destroy(omt_tiff_writer **writer)
{
    omt_tiff_writer *self = *writer;
    if (!self)
        return;
    close_file(self);
    if (self->created && !self->finished)
        omt_disk_discard(self->path);
    free(self->description);
    free(self->path);
    free(self);
    *writer = NULL;
}

int omt_tiff_write_page(const char *path, const omt_image *page, const char *description, omt_error *error)
{
    omt_tiff_writer_format format = {page->width, page->height, page->type, .expected_pages = 1,
                                     .description = description};
    omt_tiff_writer *writer;
    int err = omt_tiff_writer_open(&writer, path, &format, error);
    if (!err)
        err = omt_tiff_writer_add(writer, page, error);
    if (!err)
        err = omt_tiff_writer_finish(writer, NULL, error);
    omt_tiff_writer_destroy(&writer);
    return err;
}
