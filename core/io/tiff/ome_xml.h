/* What we need of an OME-XML document. */
#pragma once

#include "dialect.h"

typedef struct {
    omt_tiff_dimension order[3]; /* fastest first; the channels' size counts samples, as SizeC does */
    double pixel[2];             /* x and y; NaN if unstated */
    char unit[2][32];
} omt_ome_xml_image;

/* A TiffData element: a run of pages in one file. */
typedef struct {
    int image;
    int first[OMT_AXES]; /* the place of the first of them */
    int page, count;     /* a count of -1 is all that the image has */
    char *uuid, *name;   /* of the file; NULL if unstated */
} omt_ome_xml_run;

struct omt_ome_xml {
    char *uuid;          /* of the file that holds the document; NULL if unstated */
    char *metadata_file; /* the file that has the real document; NULL if this is it */
    omt_ome_xml_image *images;
    omt_ome_xml_run *runs;
    int image_count, run_count;
};

/* Fails with OMT_EINVAL for XML that is ill-formed or has a DTD, or with OMT_ENOMEM. Touches no file. */
int omt_ome_xml_parse(omt_ome_xml **out, const char *xml);
void omt_ome_xml_destroy(omt_ome_xml **ome);
