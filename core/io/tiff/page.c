/* What libtiff says of a page, checked against what we can read and against the file's length. */
#include "page.h"

#include <stdlib.h>

enum { UINT = SAMPLEFORMAT_UINT, INT = SAMPLEFORMAT_INT, FLOAT = SAMPLEFORMAT_IEEEFP, MAX_SAMPLES = 1024 };

static const omt_tiff_type TYPES[] = {
    {"uint8", UINT, 8, OMT_UINT8},       {"uint9", UINT, 9, OMT_UINT16},
    {"uint10", UINT, 10, OMT_UINT16},    {"uint11", UINT, 11, OMT_UINT16},
    {"uint12", UINT, 12, OMT_UINT16},    {"uint13", UINT, 13, OMT_UINT16},
    {"uint14", UINT, 14, OMT_UINT16},    {"uint15", UINT, 15, OMT_UINT16},
    {"uint16", UINT, 16, OMT_UINT16},    {"uint24", UINT, 24, OMT_UINT32},
    {"uint32", UINT, 32, OMT_UINT32},    {"uint64", UINT, 64, OMT_FLOAT32},
    {"int8", INT, 8, OMT_INT16},         {"int9", INT, 9, OMT_INT16},
    {"int10", INT, 10, OMT_INT16},       {"int11", INT, 11, OMT_INT16},
    {"int12", INT, 12, OMT_INT16},       {"int13", INT, 13, OMT_INT16},
    {"int14", INT, 14, OMT_INT16},       {"int15", INT, 15, OMT_INT16},
    {"int16", INT, 16, OMT_INT16},       {"int24", INT, 24, OMT_FLOAT32},
    {"int32", INT, 32, OMT_FLOAT32},     {"int64", INT, 64, OMT_FLOAT32},
    {"float16", FLOAT, 16, OMT_FLOAT32}, {"float32", FLOAT, 32, OMT_FLOAT32},
    {"float64", FLOAT, 64, OMT_FLOAT32},
};

static int get_short(TIFF *tiff, uint32_t tag)
{
    uint16_t value = 0;
    TIFFGetFieldDefaulted(tiff, tag, &value);
    return value;
}

static uint32_t get_long(TIFF *tiff, uint32_t tag)
{
    uint32_t value = 0;
    TIFFGetFieldDefaulted(tiff, tag, &value);
    return value;
}

uint64_t omt_tiff_row_bytes(const omt_tiff_type *type, uint64_t samples)
{
    return (samples * type->bits + 7) / 8;
}

uint64_t omt_tiff_page_bytes(const omt_tiff_format *format)
{
    return omt_tiff_row_bytes(format->type, (uint64_t)format->width * format->samples) * format->height;
}

static int find_type(TIFF *tiff, const omt_tiff_type **type, omt_error *error)
{
    int bits = get_short(tiff, TIFFTAG_BITSPERSAMPLE), format = get_short(tiff, TIFFTAG_SAMPLEFORMAT);
    if (format == SAMPLEFORMAT_VOID)
        format = UINT;
    for (size_t i = 0; i < sizeof TYPES / sizeof *TYPES; i++)
        if (TYPES[i].bits == bits && TYPES[i].format == format) {
            *type = &TYPES[i];
            return 0;
        }
    return OMT_FAIL(error, OMT_EINVAL,
                    "its %d-bit %s pixels cannot be read; save them as 16-bit integers or 32-bit floats",
                    bits,
                    format == FLOAT  ? "float"
                    : format > FLOAT ? "complex"
                                     : "integer");
}

static bool ends_with_alpha(TIFF *tiff)
{
    uint16_t count = 0;
    const uint16_t *kinds = NULL;
    return TIFFGetField(tiff, TIFFTAG_EXTRASAMPLES, &count, &kinds) && count &&
           kinds[count - 1] != EXTRASAMPLE_UNSPECIFIED;
}

static int describe_samples(const omt_tiff_file *file, omt_tiff_format *format, omt_error *error)
{
    int samples = get_short(file->tiff, TIFFTAG_SAMPLESPERPIXEL);
    int photometric = get_short(file->tiff, TIFFTAG_PHOTOMETRIC);
    if (samples < 1 || samples > MAX_SAMPLES)
        return OMT_FAIL(error, OMT_ELIMIT, "it has %d samples per pixel; save each channel as a page",
                        samples);
    if (photometric == PHOTOMETRIC_YCBCR && get_short(file->tiff, TIFFTAG_COMPRESSION) == COMPRESSION_JPEG) {
        TIFFSetField(file->tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
        photometric = PHOTOMETRIC_RGB;
    }
    if (photometric > PHOTOMETRIC_PALETTE)
        return OMT_FAIL(error, OMT_EINVAL, "it is a colour image; save the camera's raw frames as greyscale");
    /* Zeiss calls its detector channels RGB. */
    format->rgb = photometric == PHOTOMETRIC_RGB && samples >= 3 && !file->lsm;
    format->samples = samples;
    format->channels = format->rgb ? 1 : samples - (samples > 1 && ends_with_alpha(file->tiff));
    return 0;
}

static int describe_format(const omt_tiff_file *file, omt_tiff_format *format, omt_error *error)
{
    uint32_t width = get_long(file->tiff, TIFFTAG_IMAGEWIDTH);
    uint32_t height = get_long(file->tiff, TIFFTAG_IMAGELENGTH);
    int err = find_type(file->tiff, &format->type, error);
    if (!err)
        err = omt_image_check_size(width, height, format->type->delivered, error);
    if (err)
        return err;
    format->width = (int)width;
    format->height = (int)height;
    int compression = get_short(file->tiff, TIFFTAG_COMPRESSION);
    if (!TIFFIsCODECConfigured(compression))
        return OMT_FAIL(error, OMT_EINVAL,
                        "its compression (number %d) cannot be read; save it uncompressed or with Deflate",
                        compression);
    if (get_long(file->tiff, TIFFTAG_IMAGEDEPTH) > 1)
        return OMT_FAIL(error, OMT_EINVAL, "it holds a whole volume; save each frame as a page");
    return describe_samples(file, format, error);
}

/* The bytes that a strip or tile holds once it is decoded. */
static uint64_t chunk_bytes(TIFF *tiff, const omt_tiff_format *format, uint32_t chunk)
{
    if (TIFFIsTiled(tiff))
        return TIFFTileSize64(tiff);
    uint32_t height = format->height, rows = get_long(tiff, TIFFTAG_ROWSPERSTRIP);
    if (!rows || rows > height)
        rows = height;
    uint32_t left = height - chunk % ((height + rows - 1) / rows) * rows;
    return TIFFVStripSize64(tiff, left < rows ? left : rows);
}

static int locate_data(const omt_tiff_file *file, omt_tiff_page *page, omt_error *error)
{
    TIFF *tiff = file->tiff;
    bool plain = get_short(tiff, TIFFTAG_COMPRESSION) == COMPRESSION_NONE;
    bool whole = plain && !TIFFIsTiled(tiff) && get_short(tiff, TIFFTAG_FILLORDER) == FILLORDER_MSB2LSB &&
                 (page->format.samples == 1 || get_short(tiff, TIFFTAG_PLANARCONFIG) == PLANARCONFIG_CONTIG);
    uint32_t chunks = TIFFIsTiled(tiff) ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
    uint64_t start = TIFFGetStrileOffset(tiff, 0), end = start;
    for (uint32_t i = 0; i < chunks; i++) {
        uint64_t offset = TIFFGetStrileOffset(tiff, i), stored = TIFFGetStrileByteCount(tiff, i);
        uint64_t decoded = chunk_bytes(tiff, &page->format, i);
        /* Zeiss states the decoded length of compressed strips. */
        uint64_t needed = plain ? decoded : file->lsm ? 1 : stored;
        if (!offset || !stored || !omt_tiff_holds(file, offset, needed))
            return OMT_TIFF_CUT;
        if (stored < needed)
            return OMT_FAIL(error, OMT_EINVAL,
                            "it has fewer pixels than its size says; export the file again");
        whole = whole && offset == end;
        end = offset + decoded;
    }
    page->data = whole ? start : 0;
    return 0;
}

int omt_tiff_page_describe(omt_tiff_file *file, omt_tiff_page *page, omt_error *error)
{
    *page = (omt_tiff_page){.directory = file->directory};
    int err = omt_tiff_interpret(file, error);
    if (!err)
        err = describe_format(file, &page->format, error);
    if (err)
        return err;
    uint64_t bytes = chunk_bytes(file->tiff, &page->format, 0);
    if (!bytes || bytes > OMT_TIFF_MAX_CHUNK_BYTES)
        return OMT_FAIL(
            error, OMT_ELIMIT,
            "its strips or tiles are empty or past the limit of %d MiB; save it with smaller ones",
            OMT_TIFF_MAX_CHUNK_BYTES >> 20);
    return locate_data(file, page, error);
}

int omt_tiff_pages_reserve(omt_tiff_pages *pages, int64_t count, omt_error *error)
{
    if (count <= pages->capacity)
        return 0;
    if (count > OMT_TIFF_MAX_PAGES)
        return OMT_FAIL(error, OMT_ELIMIT, "the recording is past the limit of %d pages; read it in parts",
                        OMT_TIFF_MAX_PAGES);
    int capacity = 16;
    while (capacity < count)
        capacity *= 2;
    omt_tiff_page *items = realloc(pages->items, capacity * sizeof *items);
    if (!items)
        return OMT_FAIL_MEMORY(error);
    pages->items = items;
    pages->capacity = capacity;
    return 0;
}
