/* The JSON description that marks a TIFF file as one of our own formats. */
#pragma once

#include "base/error.h"
#include "base/json.h"

/* Fails unless "format" is the one given and "version" at most `newest`. The caller releases *header either
 * way. */
int omt_tiff_read_json(const char *path, const char *format, int newest, json_t **header, omt_error *error);
