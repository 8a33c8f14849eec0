/* The types that the C client shares with the rest of omt. This header is installed, so it may only grow. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum {
    OMT_ENOMEM = -1,
    OMT_EINVAL = -2,    /* bad input or settings */
    OMT_EIO = -3,       /* a file or socket failed */
    OMT_ELIMIT = -4,    /* past a stated limit */
    OMT_ENOTFOUND = -5, /* no such name, or nothing that matches */
    OMT_EEXIST = -6,
    OMT_ETIMEOUT = -7,
    OMT_ECANCELED = -8, /* the user interrupted the work */
};

typedef struct {
    char text[1024];
} omt_error;

enum { OMT_MAX_NAME_LENGTH = 64 }; /* of a reference or a recording */

typedef enum { OMT_UINT8, OMT_UINT16, OMT_INT16, OMT_UINT32, OMT_FLOAT32, OMT_PIXEL_TYPES } omt_pixel_type;

typedef enum { OMT_ROLE_SAMPLE, OMT_ROLE_REFERENCE, OMT_ROLE_DARK, OMT_ROLES } omt_role;

typedef struct {
    int width, height;
    omt_pixel_type type;
    const void *pixels; /* row by row, in host byte order, without padding; may be unaligned */
} omt_image;

/* The keys of a frame's header. An unstated integer is -1, an unstated real number NaN. */
typedef struct {
    omt_role role;
    int64_t frame, set, set_index, set_size;
    double q_rad_per_um[2], phase_rad;
    double pixel_size_um, exposure_s, time_s;
    double origin_x_px, origin_y_px;              /* of the frame on the sensor */
    double recorded_pixel_size_um;                /* what a file said; the settings outrank it */
    char reference_name[OMT_MAX_NAME_LENGTH + 1]; /* empty: the engine makes one up */
    int64_t reference_frames; /* how many frames to average into one reference or dark frame */
} omt_frame_info;

/* A sample with nothing stated. */
omt_frame_info omt_frame_info_unstated(void);

#ifdef __cplusplus
}
#endif
