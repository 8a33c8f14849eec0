/* The frames that make one result, on their way through the engine. */
#pragma once

#include "demod/sums.h"
#include "slot.h"

struct omt_baseline;
struct omt_set;

typedef struct omt_member {
    bool present;
    omt_slot slot;
    omt_frame frame; /* released once it has been demodulated */
    int wave;        /* in the baseline */
    bool mirrored;   /* declared as -q, so that its phase changes sign */
    omt_sums sums, gauge_sums;
    struct omt_set *set;
    struct omt_member *next_job;
} omt_member;

typedef struct omt_set {
    omt_slot slot;       /* of the first frame to arrive */
    omt_frame_info info; /* likewise */
    omt_image image;     /* its size and type; no pixels */
    bool perishable;
    bool captured; /* sent as a sample, and taken for a reference on request */
    int tape;      /* the recording that it belongs to; 0 for none */
    int arrived;
    double completed_s;            /* by the steady clock */
    struct omt_baseline *baseline; /* held; NULL until the reference is known */
    omt_sensor sensor;

    /* The workers' bookkeeping, under their lock. */
    int unfinished; /* frames that are queued or being demodulated */
    bool closed;    /* no more frames will be queued */
    int failure;
    struct omt_ticket *ticket; /* NULL unless it is to give a result */

    omt_member members[];
} omt_set;

/* An empty set for frames like this one; NULL when memory is out. */
omt_set *omt_set_create(const omt_frame *frame, const omt_slot *slot);
void omt_set_destroy(omt_set **set);

/* Takes the frame, and leaves *frame empty. Its place must be free. */
omt_member *omt_set_add(omt_set *set, omt_frame *frame, const omt_slot *slot);

/* Roughly the memory that a set's sums, contrasts and maps take. */
size_t omt_set_working_bytes(const omt_grid *grid, int frames, int wavevectors);

/* Fails past OMT_MAX_SET_BYTES. */
int omt_set_check_size(size_t bytes, omt_error *error);
