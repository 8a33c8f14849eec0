/* The stated limits. Input past one of them is refused; docs/daemon.md lists them for users. */
#pragma once

#include "omt/types.h"

enum {
    OMT_MAX_SIDE_PX = 16384,
    OMT_MAX_FRAME_BYTES = 512 << 20,
    OMT_MAX_HEADER_BYTES = 256 << 10, /* also of a control request */
    OMT_MAX_WINDOW_PX = 2048,
    OMT_MAX_SET_SIZE = 1024,
    OMT_MAX_WAVEVECTORS = 64,
    OMT_MAX_REFERENCES = 1000,
    OMT_MAX_MAPS = 512,
};

/* The memory that one set may take, as raw frames or as windowed sums. */
#define OMT_MAX_SET_BYTES (4ULL << 30)
