/* Writes the TIFF structure itself. libtiff links a page to its file before it has written it, so a crash
 * could leave a file that ends in nonsense. Here the link comes last, and is four aligned bytes. */
#include "reel.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <tiff.h>
#include <unistd.h>

#include "io/disk.h"
#include "io/tiff/writer.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a tag holds a short value in its first two bytes");

enum { TAGS = 14, ALIGNMENT = 64, FIRST_LINK = 4 };
static const int64_t LARGEST_FILE = UINT32_MAX;

typedef struct {
    uint16_t code, type;
    uint32_t count, value;
} tag;

/* What comes before a page's description and pixels. Its directory begins at `tag_count`. */
typedef struct {
    uint16_t padding, tag_count;
    tag tags[TAGS];
    uint32_t link, resolution[2];
} page_head;

/* The end of a chain of pages. */
typedef struct {
    int64_t size, link; /* of the file; and where its last page's link lies */
    omt_reel_count count;
} tail;

struct omt_reel {
    omt_path folder, draft, path;
    int64_t file_bytes;
    int fd, files;
    omt_image format;
    tail committed, added;
};

omt_reel *omt_reel_create(const char *folder, int64_t file_bytes)
{
    omt_reel *reel = malloc(sizeof *reel);
    if (reel)
        *reel = (omt_reel){.folder = omt_path_make("%s", folder),
                           .draft = omt_path_make("%s/.draft", folder),
                           .file_bytes = file_bytes,
                           .fd = -1};
    return reel;
}

static bool write_at(const omt_reel *reel, int64_t offset, const void *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t more = pwrite(reel->fd, (const char *)bytes + done, length - done, offset + (off_t)done);
        if (more < 0 && errno != EINTR)
            return false;
        done += more > 0 ? more : 0;
    }
    return true;
}

static bool link_page(const omt_reel *reel, const tail *after)
{
    uint32_t directory = after->size + offsetof(page_head, tag_count);
    return write_at(reel, after->link, &directory, sizeof directory);
}

static bool is_draft(const omt_reel *reel)
{
    return reel->committed.link == FIRST_LINK;
}

int omt_reel_commit(omt_reel *reel, omt_error *error)
{
    if (reel->added.count.pages == reel->committed.count.pages)
        return 0;
    if (fdatasync(reel->fd) || !link_page(reel, &reel->committed) || fdatasync(reel->fd) ||
        (is_draft(reel) && rename(reel->draft.text, reel->path.text))) {
        /* What a failed flush has lost, a second one would not report. */
        int err = omt_disk_fail(error, reel->path.text, errno);
        write_at(reel, reel->committed.link, &(uint32_t){0}, sizeof(uint32_t));
        reel->added = reel->committed;
        return err;
    }
    bool renamed = is_draft(reel);
    reel->committed = reel->added;
    return renamed ? omt_disk_sync(reel->folder.text, error) : 0;
}

static void close_file(omt_reel *reel)
{
    if (reel->fd < 0)
        return;
    if (is_draft(reel) || ftruncate(reel->fd, reel->committed.size))
        unlink(reel->draft.text);
    close(reel->fd);
    reel->fd = -1;
}

static int roll_over(omt_reel *reel, const omt_image *format, omt_error *error)
{
    static const TIFFHeaderClassic HEADER = {TIFF_LITTLEENDIAN, TIFF_VERSION_CLASSIC, 0};
    int err = omt_reel_commit(reel, error);
    if (err)
        return err;
    close_file(reel);
    reel->format = *format;
    reel->path = omt_path_make("%s/" OMT_REEL_FILE, reel->folder.text, ++reel->files);
    reel->added = reel->committed = (tail){ALIGNMENT, FIRST_LINK, reel->committed.count};
    if (!omt_disk_make_folders(reel->folder.text) ||
        (reel->fd = open(reel->draft.text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) < 0 ||
        !write_at(reel, 0, &HEADER, sizeof HEADER))
        return omt_disk_fail(error, reel->path.text, errno);
    return reel->files > 1 ? 0 : omt_disk_sync(omt_path_make("%s/..", reel->folder.text).text, error);
}

static int64_t aligned(size_t bytes)
{
    return (int64_t)(bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

static int64_t head_bytes(const omt_reel_page *page)
{
    return aligned(sizeof(page_head) + strlen(page->description) + 1);
}

static int64_t page_bytes(const omt_reel_page *page)
{
    return head_bytes(page) + aligned(omt_image_bytes(&page->image));
}

static page_head describe(const omt_reel_page *page, uint32_t at)
{
    const omt_image *image = &page->image;
    double per_cm = 1e4 / page->pixel_size_um, denominator = floor(4e9 / fmax(per_cm, 1));
    bool scaled = per_cm > 0 && denominator >= 1;
    uint32_t resolution = at + offsetof(page_head, resolution);
    return (page_head){
        .tag_count = TAGS,
        .tags = {{TIFFTAG_IMAGEWIDTH, TIFF_LONG, 1, image->width},
                 {TIFFTAG_IMAGELENGTH, TIFF_LONG, 1, image->height},
                 {TIFFTAG_BITSPERSAMPLE, TIFF_SHORT, 1, 8 * omt_pixel_bytes(image->type)},
                 {TIFFTAG_COMPRESSION, TIFF_SHORT, 1, COMPRESSION_NONE},
                 {TIFFTAG_PHOTOMETRIC, TIFF_SHORT, 1, PHOTOMETRIC_MINISBLACK},
                 {TIFFTAG_IMAGEDESCRIPTION, TIFF_ASCII, strlen(page->description) + 1,
                  at + sizeof(page_head)},
                 {TIFFTAG_STRIPOFFSETS, TIFF_LONG, 1, at + head_bytes(page)},
                 {TIFFTAG_SAMPLESPERPIXEL, TIFF_SHORT, 1, 1},
                 {TIFFTAG_ROWSPERSTRIP, TIFF_LONG, 1, image->height},
                 {TIFFTAG_STRIPBYTECOUNTS, TIFF_LONG, 1, omt_image_bytes(image)},
                 {TIFFTAG_XRESOLUTION, TIFF_RATIONAL, 1, resolution},
                 {TIFFTAG_YRESOLUTION, TIFF_RATIONAL, 1, resolution},
                 {TIFFTAG_RESOLUTIONUNIT, TIFF_SHORT, 1, scaled ? RESUNIT_CENTIMETER : RESUNIT_NONE},
                 {TIFFTAG_SAMPLEFORMAT, TIFF_SHORT, 1, omt_tiff_sample_format(image->type)}},
        .resolution = {scaled ? llround(per_cm * denominator) : 1, scaled ? (uint32_t)denominator : 1}};
}

/* Links the pages among themselves, and then to those before, unless those are committed. */
static int append(omt_reel *reel, const omt_reel_page *pages, int count, omt_error *error)
{
    tail end = reel->added;
    for (const omt_reel_page *page = pages; page < pages + count; page++) {
        page_head head = describe(page, end.size);
        if (page < pages + count - 1)
            head.link = end.size + page_bytes(page) + offsetof(page_head, tag_count);
        if (!write_at(reel, end.size, &head, sizeof head) ||
            !write_at(reel, end.size + (int64_t)sizeof head, page->description,
                      strlen(page->description) + 1) ||
            !write_at(reel, end.size + head_bytes(page), page->image.pixels, omt_image_bytes(&page->image)))
            return omt_disk_fail(error, reel->path.text, errno);
        end.link = end.size + (int64_t)offsetof(page_head, link);
        end.size += page_bytes(page);
        end.count.bytes += page_bytes(page);
        end.count.pages++;
    }
    if (reel->added.link != reel->committed.link && !link_page(reel, &reel->added))
        return omt_disk_fail(error, reel->path.text, errno);
    reel->added = end;
    return 0;
}

int omt_reel_add(omt_reel *reel, const omt_reel_page *pages, int count, omt_error *error)
{
    const omt_image *image = &pages->image, *format = &reel->format;
    int err = 0;
    for (int first = 0, end = 0; !err && first < count; first = end) {
        int64_t bytes = 0;
        while (end < count && ALIGNMENT + bytes + page_bytes(&pages[end]) < LARGEST_FILE)
            bytes += page_bytes(&pages[end++]);
        if (reel->fd < 0 || reel->added.size + bytes > reel->file_bytes || image->width != format->width ||
            image->height != format->height || image->type != format->type)
            err = roll_over(reel, image, error);
        if (!err)
            err = append(reel, pages + first, end - first, error);
    }
    reel->added.count.groups += !err;
    return err;
}

omt_reel_count omt_reel_committed(const omt_reel *reel)
{
    return reel->committed.count;
}

void omt_reel_destroy(omt_reel **reel)
{
    if (*reel)
        close_file(*reel);
    free(*reel);
    *reel = NULL;
}
