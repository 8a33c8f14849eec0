/* A recording on disk, read one frame at a time. Memory does not grow with the pixels read.
 * One thread at a time may use a stack. */
#pragma once

#include "base/frame.h"
#include "base/json.h"

typedef struct omt_stack omt_stack;

/* Which frames of a recording with several channels, planes or positions to read. */
typedef struct {
    int channel, z, position; /* each counts from 1; 0 if not chosen */
    /* Take every page of an axis that was not chosen, in file order. Without it, such an axis is an error. */
    bool all_pages;
} omt_stack_choice;

typedef struct {
    int64_t frames; /* that can be read, after the choice */
    int width, height;
    omt_pixel_type type;     /* as delivered: the smallest that holds the stored values, else float32 */
    const char *stored_type; /* a string constant, such as "uint12" or "float64" */
    double stored_maximum;   /* the largest value that the stored type can hold; infinity for floats */
    double pixel_size_um;    /* NaN if unstated */
    double origin_px[2];     /* of the first frame on the sensor; NaN if unstated */
    int channels, planes, positions; /* before the choice; 1 where the file has no such axis */
    json_t *warnings;                /* as made by omt_warn; owned by the stack */
} omt_stack_info;

/* Opens files and folders as one recording. The text of every failure names the file.
 * A NULL choice chooses nothing. docs/tiff-files.md gives the rules, and the codes of the warnings. */
int omt_stack_open(omt_stack **out, const char *const *paths, int path_count, const omt_stack_choice *choice,
                   omt_error *error);
void omt_stack_close(omt_stack **stack);

/* Opens the reference for a sample that was opened with `choice`. A reference is often taken on its own,
 * without the sample's other channels, planes or positions, and the choice then does not apply. `sample` may
 * be NULL. */
int omt_stack_open_reference(omt_stack **out, const char *const *paths, int path_count,
                             const omt_stack_choice *choice, const omt_stack *sample, omt_error *error);

const omt_stack_info *omt_stack_get_info(const omt_stack *stack);

/* Lets frames point into the file, which saves a copy. If the file is cut short while such a frame is in use,
 * the process gets SIGBUS. */
void omt_stack_allow_mapping(omt_stack *stack);

/* Reads the next frame; call it at most `frames` times. The caller releases the frame, which may outlive the
 * stack. Of the frame's info only `frame` is stated, counting from 0.
 * After a failure the frame is empty, and the stack has not moved on. */
int omt_stack_read(omt_stack *stack, omt_frame *frame, omt_error *error);
