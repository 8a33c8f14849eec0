#include "library.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/name.h"
#include "io/reference_store.h"
#include "match.h"

enum { MOST_BASELINES = 4, MOST_IN_MEMORY = 16 };

typedef struct {
    omt_reference *reference; /* has its pixels only if there is no store */
    int64_t rank;             /* its serial, or that of the moment it was chosen */
    omt_baseline *baseline;
    int64_t last_use;
    omt_error *failure; /* why it could not be made into a baseline, so that it is not tried for every set */
} entry;

struct omt_library {
    pthread_mutex_t lock;
    const omt_method *method;
    omt_store *store;
    json_t *unreadable; /* name: cause */
    omt_plane dark;
    int64_t uses, baselines;
    int64_t baselines_before_dark; /* how many had been made when the dark offset last changed */
    int count;
    entry entries[OMT_MAX_REFERENCES];
};

static int by_rank(const void *a, const void *b)
{
    int64_t first = ((const entry *)a)->rank, second = ((const entry *)b)->rank;
    return (first < second) - (first > second);
}

static void sort_entries(omt_library *library)
{
    qsort(library->entries, library->count, sizeof *library->entries, by_rank);
}

static int64_t next_rank(const omt_library *library)
{
    return library->count ? library->entries[0].rank + 1 : 1;
}

static void forget_baseline(entry *e)
{
    omt_baseline_release(&e->baseline);
    free(e->failure);
    e->failure = NULL;
}

static void clear_entry(entry *e)
{
    omt_reference_destroy(&e->reference);
    forget_baseline(e);
}

static int read_store(omt_library *library, omt_error *error)
{
    json_t *choices = NULL, *names = omt_store_list(library->store);
    int err = omt_store_load_choices(library->store, &choices, error);
    for (size_t i = 0; !err && i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        omt_reference *reference;
        omt_error cause = {"it is past the limit on references"};
        if (library->count == OMT_MAX_REFERENCES ||
            omt_store_load(library->store, name, false, &reference, &cause)) {
            json_object_set_new(library->unreadable, name, omt_json_text(cause.text));
            continue;
        }
        int64_t chosen = json_integer_value(json_object_get(choices, name));
        library->entries[library->count++] =
            (entry){.reference = reference, .rank = chosen > reference->serial ? chosen : reference->serial};
    }
    sort_entries(library);
    json_decref(choices);
    json_decref(names);
    return err;
}

int omt_library_open(omt_library **out, const char *state_dir, const omt_method *method, omt_error *error)
{
    omt_library *library = *out = calloc(1, sizeof *library);
    if (!library)
        return OMT_FAIL_MEMORY(error);
    pthread_mutex_init(&library->lock, NULL);
    library->method = method;
    library->unreadable = json_object();
    int err = state_dir ? omt_store_open(&library->store, state_dir, error) : 0;
    if (!err && state_dir)
        err = read_store(library, error);
    if (!err && state_dir)
        err = omt_store_load_dark(library->store, &library->dark, error);
    if (err)
        omt_library_close(out);
    return err;
}

void omt_library_close(omt_library **library)
{
    if (!*library)
        return;
    for (int i = 0; i < (*library)->count; i++)
        clear_entry(&(*library)->entries[i]);
    omt_plane_clear(&(*library)->dark);
    omt_store_close(&(*library)->store);
    json_decref((*library)->unreadable);
    pthread_mutex_destroy(&(*library)->lock);
    free(*library);
    *library = NULL;
}

static entry *find_name(omt_library *library, const char *name)
{
    for (int i = 0; i < library->count; i++)
        if (!strcmp(library->entries[i].reference->name, name))
            return &library->entries[i];
    return NULL;
}

static bool is_taken(omt_library *library, const char *name)
{
    return find_name(library, name) || json_object_get(library->unreadable, name);
}

int omt_library_check_name(omt_library *library, const char *name, omt_error *error)
{
    pthread_mutex_lock(&library->lock);
    bool taken = is_taken(library, name);
    pthread_mutex_unlock(&library->lock);
    return taken ? OMT_FAIL(error, OMT_EEXIST, OMT_NAME_TAKEN, name) : 0;
}

static void choose_name(omt_library *library, omt_reference *reference, const char *wanted)
{
    char dated[OMT_MAX_NAME_LENGTH + 1];
    omt_name_from_time(dated, reference->created_s, 1);
    const char *stem = *wanted ? wanted : dated;
    snprintf(reference->name, sizeof reference->name, "%s", stem);
    for (int n = 2; is_taken(library, reference->name); n++)
        snprintf(reference->name, sizeof reference->name, "%.*s-%d", OMT_MAX_NAME_LENGTH - 8, stem, n);
}

/* Notes a use, and lets go of the baseline that has waited longest if there are too many. */
static void touch(omt_library *library, entry *used)
{
    used->last_use = ++library->uses;
    entry *oldest = used;
    int held = 0;
    for (entry *e = library->entries; e < library->entries + library->count; e++)
        if (e->baseline) {
            held++;
            oldest = e->last_use < oldest->last_use ? e : oldest;
        }
    if (held > MOST_BASELINES)
        omt_baseline_release(&oldest->baseline);
}

static int add_entry(omt_library *library, entry *added, const char *name, omt_error *error)
{
    int most = library->store ? OMT_MAX_REFERENCES : MOST_IN_MEMORY;
    if (library->count == most)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "there are already %d references; remove some with 'omt reference remove'", most);
    choose_name(library, added->reference, name);
    added->rank = added->reference->serial = next_rank(library);
    int err = omt_baseline_create(&added->baseline, added->reference, library->method, &library->dark, error);
    if (!err && library->store)
        err = omt_store_save(library->store, added->reference, error);
    if (err)
        return err;
    added->baseline->serial = ++library->baselines;
    if (library->store)
        omt_reference_release_pixels(added->reference);
    library->entries[library->count++] = *added;
    sort_entries(library);
    touch(library, library->entries);
    return 0;
}

int omt_library_add(omt_library *library, omt_reference **reference, const char *name, json_t **description,
                    omt_error *error)
{
    entry added = {.reference = *reference};
    *reference = NULL;
    pthread_mutex_lock(&library->lock);
    int err = add_entry(library, &added, name, error);
    if (err) {
        clear_entry(&added);
    } else {
        *description = omt_reference_describe(added.reference);
        json_object_set(*description, "warnings", added.baseline->warnings);
    }
    pthread_mutex_unlock(&library->lock);
    return err;
}

static int make_baseline(omt_library *library, const entry *e, const omt_method *method, omt_baseline **out,
                         omt_error *error)
{
    omt_reference *loaded = NULL;
    int err = library->store ? omt_store_load(library->store, e->reference->name, true, &loaded, error) : 0;
    if (!err)
        err = omt_baseline_create(out, loaded ? loaded : e->reference, method, &library->dark, error);
    omt_reference_destroy(&loaded);
    if (err)
        omt_error_prefix(error, "reference '%s' cannot be used", e->reference->name);
    return err;
}

static int prepare(omt_library *library, entry *e, omt_error *error)
{
    if (e->failure)
        return OMT_FAIL(error, OMT_EINVAL, "%s", e->failure->text);
    int err = make_baseline(library, e, library->method, &e->baseline, error);
    if (e->baseline)
        e->baseline->serial = ++library->baselines;
    if (err && err != OMT_ENOMEM && (e->failure = malloc(sizeof *e->failure)))
        *e->failure = *error;
    return err;
}

int omt_library_try_method(omt_library *library, const omt_method *method, omt_error *error)
{
    omt_baseline *trial = NULL;
    int err = 0;
    pthread_mutex_lock(&library->lock);
    for (const entry *e = library->entries; e < library->entries + library->count; e++)
        if (e->baseline && e->last_use == library->uses)
            err = make_baseline(library, e, method, &trial, error);
    pthread_mutex_unlock(&library->lock);
    omt_baseline_release(&trial);
    return err;
}

void omt_library_set_method(omt_library *library, const omt_method *method)
{
    pthread_mutex_lock(&library->lock);
    library->method = method;
    for (int i = 0; i < library->count; i++)
        forget_baseline(&library->entries[i]);
    pthread_mutex_unlock(&library->lock);
}

static int select_entry(omt_library *library, const omt_set *set, entry **selected, omt_error *error)
{
    int fewest = 0;
    omt_error_set(error,
                  "there is no reference yet; send a set with role \"reference\", or use 'omt reference'");
    for (entry *e = library->entries; e < library->entries + library->count; e++) {
        omt_error differences;
        int count = omt_match_set(set, e->reference, &differences);
        if (!count && !*selected) {
            *selected = e;
            if (set->arrived == set->slot.size || isnan(set->slot.q_rad_per_um[0]))
                break;
        } else if (!count && !omt_match_covers((*selected)->reference, e->reference)) {
            *selected = NULL;
            return 0;
        } else if (count && (!fewest || count < fewest)) {
            fewest = count;
            omt_error_set(error, "no reference matches. Against '%s', %s. Take one as the sample is taken",
                          e->reference->name, differences.text);
        }
    }
    return *selected ? 0 : OMT_ENOTFOUND;
}

int omt_library_find(omt_library *library, const omt_set *set, omt_baseline **out, omt_error *error)
{
    entry *selected = NULL;
    pthread_mutex_lock(&library->lock);
    int err = select_entry(library, set, &selected, error);
    if (selected && !selected->baseline)
        err = prepare(library, selected, error);
    if (selected && !err) {
        *out = omt_baseline_hold(selected->baseline);
        touch(library, selected);
    }
    pthread_mutex_unlock(&library->lock);
    return err;
}

static int copy_standards(omt_library *library, const omt_baseline *baseline, omt_standards *standards,
                          omt_error *error)
{
    const entry *e = find_name(library, omt_json_get_text(baseline->description, "name"));
    if (!e || e->reference->created_s != omt_json_get_number(baseline->description, "created_s") ||
        baseline->serial <= library->baselines_before_dark)
        return OMT_FAIL(error, OMT_ENOTFOUND, "its reference or dark offset was removed while it arrived");
    if (omt_plane_copy(&standards->dark, &library->dark))
        return OMT_FAIL_MEMORY(error);
    if (library->store)
        return omt_store_load(library->store, e->reference->name, true, &standards->reference, error);
    return (standards->reference = omt_reference_share(e->reference)) ? 0 : OMT_FAIL_MEMORY(error);
}

int omt_library_copy_standards(omt_library *library, const omt_baseline *baseline, omt_standards *standards,
                               omt_error *error)
{
    *standards = (omt_standards){0};
    pthread_mutex_lock(&library->lock);
    int err = copy_standards(library, baseline, standards, error);
    pthread_mutex_unlock(&library->lock);
    if (err)
        omt_standards_clear(standards);
    return err;
}

static bool is_replaced(const omt_library *library, int index)
{
    const omt_reference *b = library->entries[index].reference;
    for (int i = index - 1; i >= 0; i--) {
        const omt_reference *a = library->entries[i].reference;
        if (a->width == b->width && a->height == b->height &&
            omt_pixel_sizes_agree(a->camera.pixel_size_um, b->camera.pixel_size_um) &&
            omt_match_origin(a->camera.origin_x_px, a->camera.origin_y_px, b) && omt_match_covers(a, b))
            return true;
    }
    return false;
}

json_t *omt_library_list(omt_library *library)
{
    json_t *references = json_array();
    pthread_mutex_lock(&library->lock);
    for (int i = 0; i < library->count; i++) {
        json_t *description = omt_reference_describe(library->entries[i].reference);
        json_object_set_new(description, "active", json_boolean(!is_replaced(library, i)));
        json_array_append_new(references, description);
    }
    json_t *list = json_pack("{s:o, s:i, s:o}", "references", references, "dark_frames", library->dark.frames,
                             "unreadable", json_copy(library->unreadable));
    pthread_mutex_unlock(&library->lock);
    return list;
}

static int fail_for_name(const char *name, omt_error *error)
{
    return OMT_FAIL(error, OMT_ENOTFOUND,
                    "there is no reference '%.80s'; 'omt reference list' shows their names", name);
}

/* Stores the ranks that differ from the serials, with `changed` at a new one. */
static int save_choices(omt_library *library, const entry *changed, int64_t rank, omt_error *error)
{
    if (!library->store)
        return 0;
    json_t *choices = json_object();
    for (const entry *e = library->entries; e < library->entries + library->count; e++)
        if ((e == changed ? rank : e->rank) != e->reference->serial)
            json_object_set_new(choices, e->reference->name, json_integer(e == changed ? rank : e->rank));
    int err = omt_store_save_choices(library->store, choices, error);
    json_decref(choices);
    return err;
}

int omt_library_choose(omt_library *library, const char *name, omt_error *error)
{
    pthread_mutex_lock(&library->lock);
    entry *e = find_name(library, name);
    int err = e ? save_choices(library, e, next_rank(library), error) : fail_for_name(name, error);
    if (e && !err) {
        e->rank = next_rank(library);
        forget_baseline(e);
        sort_entries(library);
    }
    pthread_mutex_unlock(&library->lock);
    return err;
}

int omt_library_remove(omt_library *library, const char *name, omt_error *error)
{
    pthread_mutex_lock(&library->lock);
    entry *e = find_name(library, name);
    int err = is_taken(library, name) ? 0 : fail_for_name(name, error);
    if (!err && e && e->rank != e->reference->serial)
        err = save_choices(library, e, e->reference->serial, error);
    if (!err && library->store)
        err = omt_store_remove(library->store, name, error);
    if (!err)
        json_object_del(library->unreadable, name);
    if (!err && e) {
        clear_entry(e);
        *e = library->entries[--library->count];
        sort_entries(library);
    }
    pthread_mutex_unlock(&library->lock);
    return err;
}

int omt_library_set_dark(omt_library *library, omt_plane *dark, omt_error *error)
{
    pthread_mutex_lock(&library->lock);
    int err = library->store ? omt_store_save_dark(library->store, dark, error) : 0;
    if (!err) {
        omt_plane_clear(&library->dark);
        library->dark = *dark;
        *dark = (omt_plane){0};
        library->baselines_before_dark = library->baselines;
        for (int i = 0; i < library->count; i++)
            forget_baseline(&library->entries[i]);
    }
    pthread_mutex_unlock(&library->lock);
    return err;
}
