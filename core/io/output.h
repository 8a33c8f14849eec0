/* A folder of results: maps.ome.tif, summary.json, summary.csv and preview.png.
 * Memory does not grow with the number of results. One thread at a time may use an output. */
#pragma once

#include <stdbool.h>

#include "base/error.h"
#include "base/result.h"

typedef struct omt_output omt_output;

/* Fails at once if the folder holds results, unless `force`. `expected` bounds the number of results. */
int omt_output_open(omt_output **out, const char *path, bool force, int64_t expected, omt_error *error);

/* Every result must have the grid and the maps of the first. */
int omt_output_add(omt_output *output, const omt_result *result, omt_error *error);

/* Makes the files appear. The keys of `extra` join summary.json; its "warnings" join those of the results. */
int omt_output_finish(omt_output *output, const json_t *extra, omt_error *error);

/* Leaves nothing behind unless the output was finished. */
void omt_output_destroy(omt_output **output);
