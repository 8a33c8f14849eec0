/* Streams the summaries of results into a JSON and a CSV file. Private to io/output.c, whose folder removes
 * the files after a failure. Numbers read back exactly. */
#pragma once

#include "base/error.h"
#include "base/result.h"

typedef struct omt_summary omt_summary;

/* `first` gives the JSON file's head and the CSV file's columns, but is not added. The paths must outlive
 * the summary. */
int omt_summary_open(omt_summary **out, const char *json_path, const char *csv_path, const omt_result *first,
                     omt_error *error);

int omt_summary_add(omt_summary *summary, const omt_result *result, omt_error *error);

/* Completes and closes both files. A key of `extra`, which may be NULL, never replaces one that is there. */
int omt_summary_finish(omt_summary *summary, const json_t *extra, omt_error *error);

/* All warnings so far, one per code. The summary owns the array. */
const json_t *omt_summary_warnings(const omt_summary *summary);

void omt_summary_destroy(omt_summary **summary);
