/* Reading a page's pixels. */
#pragma once

#include "tiff_page.h"

/* Fills an aligned buffer with the page's pixels, as its type's `delivered`. Refuses true colour.
 * Failures name neither the file nor the page. */
int omt_tiff_pixels_read(omt_tiff_file *file, const omt_tiff_page *page, void *pixels, omt_error *error);
