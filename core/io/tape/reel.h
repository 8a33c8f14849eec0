/* A folder of numbered TIFF files that grows page by page, and is whole at every moment: pages become part of
 * a file only once they are on the disk. One thread at a time may use a reel. */
#pragma once

#include "base/frame.h"

typedef struct omt_reel omt_reel;

typedef struct {
    omt_image image;
    double pixel_size_um; /* NaN: unstated */
    const char *description;
} omt_reel_page;

typedef struct {
    int64_t groups, pages, bytes;
} omt_reel_count;

/* Makes the folder with the first page. A file rolls over at about `file_bytes`. NULL when memory is out. */
omt_reel *omt_reel_create(const char *folder, int64_t file_bytes);

/* Adds a group of pages of one size and type. They share a file, unless they are too large for any. After a
 * failure, only omt_reel_commit and omt_reel_destroy may follow; the groups before it are not spoilt. */
int omt_reel_add(omt_reel *reel, const omt_reel_page *pages, int count, omt_error *error);

/* Waits for the disk, and makes all whole groups part of their files. */
int omt_reel_commit(omt_reel *reel, omt_error *error);

omt_reel_count omt_reel_committed(const omt_reel *reel);

/* Takes away what was not committed. */
void omt_reel_destroy(omt_reel **reel);

/* The name of a reel's files, which count from 1. */
#define OMT_REEL_FILE "%06d.tif"
