/* The page's files, which the build embeds. */
#pragma once

#include <stddef.h>

typedef struct {
    const char *name, *bytes;
    size_t size;
} omt_asset;

/* Ends with a NULL name. */
extern const omt_asset OMT_ASSETS[];
