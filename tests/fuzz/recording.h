/* For the targets that make and read TIFF files. */
#pragma once

#include <tiffio.h>

#include "base/frame.h"

/* In an input that holds several texts, the lines that part the files, and the texts of a file. */
#define FUZZ_NEXT_FILE "\n====\n"
#define FUZZ_NEXT_TEXT "\n----\n"

/* A frame of 32 x 24 with stripes at (0.8, 0.4) rad/px, whose phase is `step` thirds of a turn. */
omt_image fuzz_stripes(int step);

/* Sets a tag of the next page, unless the text is NULL or empty. */
void fuzz_set_text(TIFF *tiff, uint32_t tag, const char *text);
void fuzz_write_page(TIFF *tiff, const omt_image *image);

/* Opens a recording with several choices of axes, and reads its first frames unless they are huge. `check`,
 * unless NULL, gets those of each choice that could all be read. */
void fuzz_read_recording(const char *const *paths, int count, void (*check)(const omt_frame *, int));
