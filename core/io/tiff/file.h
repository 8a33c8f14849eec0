/* An open TIFF file. libtiff interprets and decodes its pages. The directory chain and the makers' tags are
 * read from the bytes, since libtiff cannot tell a cut file from a damaged one, nor locate a value. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <tiffio.h>

#include "base/error.h"
#include "base/json.h"

enum {
    OMT_TIFF_MAX_TAGS = 1024,
    OMT_TIFF_MAX_TEXT_BYTES = 256 << 20,
    OMT_TIFF_MAX_CHUNK_BYTES = 1 << 30, /* of a strip or tile */
    OMT_TIFF_CUT = 1,                   /* no failure: the file ends before the thing asked for */
};

typedef struct {
    int fd;
    uint64_t size, first_directory;
    bool bigtiff, big_endian;
    bool lsm; /* its first page has Zeiss's tag */

    TIFF *tiff; /* made, and often replaced, by omt_tiff_interpret */
    struct {
        uint64_t position, directories; /* where it reads, and how many it has read */
        uint64_t next;                  /* the directory that it would read next; else 0 */
    } library;
    omt_error complaint; /* libtiff's first since the text was last emptied */

    uint64_t directory, next_directory; /* the current one, and the one after it or 0 */
    int tag_count;
    unsigned char tags[OMT_TIFF_MAX_TAGS * 20 + 8];
} omt_tiff_file;

typedef struct {
    int code, type;
    uint64_t count;         /* 0 if there is no such tag */
    uint64_t offset, bytes; /* of its values in the file */
} omt_tiff_tag;

enum { OMT_TAG_LSM = 34412 };

/* Opens a regular file, whatever it holds, and never blocks. Returns its descriptor or an error code. */
int omt_tiff_open_regular(const char *path, uint64_t *size, omt_error *error);

/* Makes the first directory current, if it is whole. No failure in this header names the file. */
int omt_tiff_open(omt_tiff_file **out, const char *path, omt_error *error);
void omt_tiff_close(omt_tiff_file **file);

/* Opens a file just for its first page's description, which is empty if there is none. The caller frees
 * *text, which is NULL after a failure. */
int omt_tiff_read_description(const char *path, char **text, omt_error *error);

/* The same as JSON. Fails only if the file cannot be read: *json is NULL for one that holds anything else. */
int omt_tiff_read_json(const char *path, json_t **json, omt_error *error);

/* False unless all the bytes were read. */
bool omt_tiff_read_bytes(int fd, uint64_t offset, void *buffer, size_t bytes);

/* Whether that stretch lies inside the file. */
bool omt_tiff_holds(const omt_tiff_file *file, uint64_t offset, uint64_t bytes);

/* An unsigned number of up to 8 bytes in the file's byte order; 0 outside the file. */
uint64_t omt_tiff_read_number(const omt_tiff_file *file, uint64_t offset, int bytes);

/* Two 32-bit numbers as a fraction; NaN if the second is 0. */
double omt_tiff_read_fraction(const omt_tiff_file *file, uint64_t offset);

/* Makes a directory current for the functions below. Returns 0, OMT_TIFF_CUT or an error code. */
int omt_tiff_seek(omt_tiff_file *file, uint64_t directory, omt_error *error);

omt_tiff_tag omt_tiff_tag_at(const omt_tiff_file *file, int index);
omt_tiff_tag omt_tiff_find_tag(const omt_tiff_file *file, int code);

/* A tag's first value, if it is an integer or a fraction; else NaN. */
double omt_tiff_tag_number(const omt_tiff_file *file, int code);

/* A tag's text, which the caller frees. It is empty if the tag is missing. Returns as omt_tiff_seek. */
int omt_tiff_tag_text(const omt_tiff_file *file, int code, char **text, omt_error *error);

/* Has libtiff interpret the current directory. Returns as omt_tiff_seek. */
int omt_tiff_interpret(omt_tiff_file *file, omt_error *error);
