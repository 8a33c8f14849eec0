/* Reading a page's pixels. */
#pragma once

#include "page.h"

/* Makes a frame of the page's pixels, as its type's `delivered`; an empty one if it fails.
 * Refuses true colour.
 * Failures name neither the file nor the page. */
int omt_tiff_pixels_read(omt_tiff_file *file, const omt_tiff_page *page, omt_frame *frame, omt_error *error);

/* Makes a frame whose pixels are the file's own bytes, and returns true, if they are stored as it needs them.
 */
bool omt_tiff_pixels_map(const omt_tiff_file *file, const omt_tiff_page *page, omt_frame *frame);
