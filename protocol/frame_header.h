/* The header of a frame message: PSI's array-1.0, with more keys. docs/protocol.md lists them. */
#pragma once

#include "base/frame.h"

typedef struct {
    omt_image image; /* without pixels */
    omt_frame_info info;
    bool big_endian;
} omt_frame_header;

/* Checks every key that it knows, and that `pixel_bytes`, the length of the second part, suits the shape. */
int omt_frame_header_parse(omt_frame_header *header, const void *bytes, size_t length, size_t pixel_bytes,
                           omt_error *error);

/* The header for a frame, with all that is stated. The caller frees it; NULL when memory is out. */
char *omt_frame_header_encode(const omt_image *image, const omt_frame_info *info);
