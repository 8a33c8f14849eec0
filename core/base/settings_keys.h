/* The table that names, types and bounds each setting. Private to base. */
#pragma once

#include <stddef.h>

typedef enum { OMT_KEY_NUMBER, OMT_KEY_COUNT, OMT_KEY_LIST, OMT_KEY_CHOICE, OMT_KEY_TEXT } omt_key_kind;

typedef struct {
    const char *name; /* "section.name" */
    size_t offset;    /* in omt_settings */
    omt_key_kind kind;
    const char *fallback; /* the default as a user would type it; NULL if there is none */
    double low, high;
    const char *words; /* a choice's values in enum order, parted by ", "; or the word for a count of -1 */
} omt_key;

/* Ends with a NULL name. */
extern const omt_key OMT_KEYS[];
