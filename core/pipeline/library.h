/* The references that an engine can use, most recently taken or chosen first.
 * Any thread may call it. Calls may wait for the disk, or for a reference being demodulated. */
#pragma once

#include "baseline.h"
#include "io/tape/tape.h"

typedef struct omt_library omt_library;

#define OMT_NAME_TAKEN "there is already a reference '%s'; choose another name, or remove that one first"

/* With no `state_dir`, references are kept in memory alone. The method must outlive the library. */
int omt_library_open(omt_library **out, const char *state_dir, const omt_method *method, omt_error *error);
void omt_library_close(omt_library **library);

/* Fails if the reference that served last could not be used with another method. */
int omt_library_try_method(omt_library *library, const omt_method *method, omt_error *error);

/* Nobody may hold a baseline of the earlier method, which need not live on. */
void omt_library_set_method(omt_library *library, const omt_method *method);

/* Takes the reference, whether it succeeds or not. If `name` is empty or taken, a free one is made up.
 * On success *description is a new object, as in the list. */
int omt_library_add(omt_library *library, omt_reference **reference, const char *name, json_t **description,
                    omt_error *error);

/* Holds the baseline for a sample set, going by the frames that have arrived. *out stays NULL if frames yet
 * to come could change the choice. OMT_ENOTFOUND comes with what differs from the nearest reference. */
int omt_library_find(omt_library *library, const omt_set *set, omt_baseline **out, omt_error *error);

/* Gives the reference and the dark offset from which a baseline was made. Fails if either is gone. */
int omt_library_copy_standards(omt_library *library, const omt_baseline *baseline, omt_standards *standards,
                               omt_error *error);

/* A new object: "references", each with "active" saying that none before it replaces it, "dark_frames" and
 * "unreadable". */
json_t *omt_library_list(omt_library *library);

/* Fails if the name is taken. */
int omt_library_check_name(omt_library *library, const char *name, omt_error *error);

int omt_library_choose(omt_library *library, const char *name, omt_error *error);
int omt_library_remove(omt_library *library, const char *name, omt_error *error);

/* Takes the plane on success. It becomes the offset of all frames of its size; an empty one ends that. */
int omt_library_set_dark(omt_library *library, omt_plane *dark, omt_error *error);
