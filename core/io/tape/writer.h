/* Writes a tape. One thread at a time may use a writer. After a failure, what was committed stays whole. */
#pragma once

#include "base/result.h"
#include "tape.h"

typedef struct omt_tape_writer omt_tape_writer;

typedef struct {
    int64_t frames, results, bytes;
} omt_tape_count;

/* Makes the folder, which must not exist. */
int omt_tape_writer_create(omt_tape_writer **out, const char *folder, int64_t file_bytes, omt_error *error);

/* `settings` is as omt_settings_describe gives it. The files that it names are copied, and must not have
 * changed since they were read, at `read_s`. */
int omt_tape_add_setup(omt_tape_writer *tape, int number, const json_t *settings, double read_s,
                       const omt_standards *standards, omt_error *error);

/* Adds frames of one size. Each of the array `notes` joins its frame's description. `whole` says that they
 * are a complete set of a sample. */
int omt_tape_add_frames(omt_tape_writer *tape, const omt_frame *frames, const json_t *notes, bool whole,
                        omt_error *error);

int omt_tape_add_result(omt_tape_writer *tape, const omt_result *result, omt_error *error);

/* Waits until all that was added is on the disk. Also worth a try after a failure. */
int omt_tape_commit(omt_tape_writer *tape, omt_error *error);

omt_tape_count omt_tape_committed(const omt_tape_writer *tape);

/* Notes in the tape's label how the recording ended. Only omt_tape_writer_destroy may follow. */
int omt_tape_finish(omt_tape_writer *tape, const json_t *end, omt_error *error);

void omt_tape_writer_destroy(omt_tape_writer **tape);
