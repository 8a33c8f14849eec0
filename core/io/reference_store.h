/* The folder in which a daemon keeps its references. Every change is atomic, and on disk when it returns.
 * One thread at a time may use a store. */
#pragma once

#include "base/reference.h"
#include "plane.h"

typedef struct omt_store omt_store;

/* Makes the folder if it is missing, and locks it against other daemons. */
int omt_store_open(omt_store **out, const char *state_dir, omt_error *error);

/* For listing and loading alone: it makes nothing, and takes no lock. */
int omt_store_open_to_read(omt_store **out, const char *state_dir, omt_error *error);
void omt_store_close(omt_store **store);

/* A new array of the stored references' names. */
json_t *omt_store_list(const omt_store *store);

int omt_store_load(const omt_store *store, const char *name, bool with_pixels, omt_reference **out,
                   omt_error *error);
int omt_store_save(omt_store *store, const omt_reference *reference, omt_error *error);
int omt_store_remove(omt_store *store, const char *name, omt_error *error);

/* The references that users chose, as an object {name: serial}. Loading gives a new one. */
int omt_store_load_choices(const omt_store *store, json_t **choices, omt_error *error);
int omt_store_save_choices(omt_store *store, const json_t *choices, omt_error *error);

/* The mean of the last dark frames. An empty plane stands for none. */
int omt_store_load_dark(const omt_store *store, omt_plane *dark, omt_error *error);
int omt_store_save_dark(omt_store *store, const omt_plane *dark, omt_error *error);
