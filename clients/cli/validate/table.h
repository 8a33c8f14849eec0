/* The table of `omt validate`: what was measured, what it should be, and whether it is. */
#pragma once

#include "base/error.h"

enum { OMT_TABLE_MAX_ROWS = 160 };

typedef enum {
    OMT_ROW_NEAR,     /* must lie within the tolerance of what is expected */
    OMT_ROW_AT_MOST,  /* may exceed it by the tolerance */
    OMT_ROW_REPORTED, /* has no right value */
} omt_row_kind;

typedef struct {
    omt_row_kind kind;
    double measured, standard_error, expected;
    double tolerance; /* the table raises it to its number of standard errors */
} omt_row;

typedef struct {
    double sigmas;
    const char *figure; /* of the rows that are added next; a string constant */
    int count;
    struct {
        const char *figure;
        char quantity[64];
        omt_row row;
    } entries[OMT_TABLE_MAX_ROWS];
} omt_table;

/* The quantity's name is formatted as by printf, and holds no quotes. A check of NaN misses. */
void omt_table_add(omt_table *table, omt_row row, const char *quantity_format, ...)
    __attribute__((format(printf, 3, 4)));

int omt_table_write(const omt_table *table, const char *path, omt_error *error);

/* Returns how many checks missed. */
int omt_table_print(const omt_table *table);
