/* From stored samples to the pixels of a frame. */
#pragma once

#include "page.h"

/* Whether samples of this type, in host byte order, are a frame's pixels as they stand. */
bool omt_tiff_samples_native(const omt_tiff_type *type);

/* Reverses the bytes of each sample in an aligned buffer. Packed samples have no byte order, and stay. */
void omt_tiff_samples_swap(const omt_tiff_type *type, void *samples, size_t bytes);

/* Converts samples first, first + step, ... of a row in host byte order to `count` aligned pixels. */
void omt_tiff_samples_convert(const omt_tiff_type *type, const unsigned char *row, int first, int step,
                              int count, void *pixels);
