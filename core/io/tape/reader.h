/* Reads the samples of a tape. One thread at a time may use a reader. */
#pragma once

#include "io/disk.h"
#include "io/stack/feed.h"
#include "tape.h"

typedef struct omt_tape omt_tape;

/* A setup that some sample used. */
typedef struct {
    int number;
    int64_t frames, sets;
    int first_file; /* where its first frame lies */
    uint64_t first_directory;
} omt_tape_setup;

typedef struct {
    int setup_count;
    omt_tape_setup *setups;
    json_t *warnings;
} omt_tape_info;

/* Reads every frame's description. Fails if there is no frame. */
int omt_tape_open(omt_tape **out, const char *folder, omt_error *error);
void omt_tape_close(omt_tape **tape);

const omt_tape_info *omt_tape_get_info(const omt_tape *tape);

omt_path omt_tape_settings_path(const omt_tape *tape, const omt_tape_setup *setup);

/* Clear the standards either way. */
int omt_tape_load_standards(const omt_tape *tape, const omt_tape_setup *setup, omt_standards *standards,
                            omt_error *error);

/* Plays the frames of a setup, or all if that is NULL, with the headers that they had. Each set comes from a
 * sender of its own. Of the feed it uses `take`, `pause`, `user` and `follower`. */
int omt_tape_play(const omt_tape *tape, const omt_tape_setup *setup, const omt_feed *feed, omt_error *error);
