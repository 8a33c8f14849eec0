/* The list of a file's pages, each with its place on the recording's axes.
 * A stack uses this folder in two steps: the index lists the pages, as the dialects label them, and pixels.h
 * then reads one page at a time. */
#pragma once

#include "base/json.h"
#include "page.h"

typedef struct omt_ome_xml omt_ome_xml;

/* What the files of one recording have in common. */
typedef struct {
    json_t *warnings;
    json_t *named_files;    /* an object whose keys are the files that the metadata says belong to it */
    json_t *axis_names;     /* an array with an object for each axis: the index of each named place on it */
    omt_ome_xml *companion; /* the OME metadata last read from another file, and that file's path */
    char *companion_path;
} omt_tiff_context;

/* What is known of a file as a whole. */
typedef struct {
    int sizes[OMT_AXES]; /* as stated or as found, whichever is more */
    bool cut;            /* pages are missing at its end */
    bool part;           /* its pages' places count through a set of files, and not from this file's start */
    const char *doubt;   /* a constant that says why its pages' places are unknown; NULL if they are known */
} omt_tiff_summary;

/* Lists the full-resolution images of a file in file order, one for each channel of a page. There may be none
 * if it is cut. The caller frees the pages' items, also after a failure. No failure names the file. */
int omt_tiff_index(const char *path, omt_tiff_context *context, omt_tiff_pages *pages,
                   omt_tiff_summary *summary, omt_error *error);

/* Fills a context with empty JSON values; false when memory is out. Clear it in either case. */
bool omt_tiff_context_init(omt_tiff_context *context);
void omt_tiff_context_clear(omt_tiff_context *context);
