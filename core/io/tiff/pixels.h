/* Reading a page's pixels. */
#pragma once

#include "page.h"

/* Makes a frame of the page's pixels, as its type's `delivered`. Refuses true colour. A failure leaves the
 * frame empty, and names neither the file nor the page. */
int omt_tiff_pixels_read(omt_tiff_file *file, const omt_tiff_page *page, omt_frame *frame, omt_error *error);

/* Makes a frame whose pixels are the file's own bytes. False if they are not stored as it needs them. */
bool omt_tiff_pixels_map(const omt_tiff_file *file, const omt_tiff_page *page, omt_frame *frame);
