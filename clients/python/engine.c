#include "engine.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "../../protocol/frame_header.h" /* the linter has no build of this file to tell it the path */
#include "io/settings_file.h"
#include "pipeline/job.h"
#include "pipeline/offline.h"

struct omt_run {
    omt_settings_sources sources;
    bool keep_maps;
    atomic_bool canceled;
    char *account;

    omt_offline *offline; /* made by the first push */
    int first_frame;

    pthread_mutex_t lock;
    omt_run_item *first, *last;
};

int omt_run_create(omt_run **out, const char *config, const char *const *assignments, int assignment_count,
                   bool keep_maps, omt_error *error)
{
    omt_run *run = *out = calloc(1, sizeof *run);
    if (!run)
        return OMT_FAIL_MEMORY(error);
    run->keep_maps = keep_maps;
    pthread_mutex_init(&run->lock, NULL);
    bool noted = !config || omt_settings_note(&run->sources, true, config);
    for (int i = 0; noted && i < assignment_count; i++)
        noted = omt_settings_note(&run->sources, false, assignments[i]);
    if (noted)
        return 0;
    omt_run_destroy(out);
    return OMT_FAIL(error, OMT_ELIMIT, "%d settings are more than there are; check their names",
                    assignment_count);
}

void omt_run_destroy(omt_run **run)
{
    if (!*run)
        return;
    omt_offline_destroy(&(*run)->offline);
    for (omt_run_item *item; (item = omt_run_next(*run));)
        omt_run_item_destroy(&item);
    pthread_mutex_destroy(&(*run)->lock);
    free((*run)->account);
    free(*run);
    *run = NULL;
}

static omt_run_item *make_item(const omt_result *result, bool keep_maps)
{
    omt_run_item *item = calloc(1, sizeof *item);
    if (!item)
        return NULL;
    json_t *report = omt_result_describe(result);
    item->report = json_dumps(report, JSON_COMPACT);
    json_decref(report);
    size_t cells = omt_grid_cells(&result->grid);
    if (keep_maps) {
        item->value_count = cells * result->map_count;
        item->values = malloc(item->value_count * sizeof *item->values);
    }
    for (int i = 0; item->values && i < result->map_count; i++)
        memcpy(item->values + i * cells, result->maps[i].values, cells * sizeof *item->values);
    if (!item->report || (keep_maps && !item->values))
        omt_run_item_destroy(&item);
    return item;
}

static int take_result(void *user, const omt_result *result, omt_error *error)
{
    omt_run *run = user;
    omt_run_item *item = make_item(result, run->keep_maps);
    if (!item)
        return OMT_FAIL_MEMORY(error);
    pthread_mutex_lock(&run->lock);
    *(run->first ? &run->last->next : &run->first) = item;
    run->last = item;
    pthread_mutex_unlock(&run->lock);
    return 0;
}

omt_run_item *omt_run_next(omt_run *run)
{
    pthread_mutex_lock(&run->lock);
    omt_run_item *item = run->first;
    if (item)
        run->first = item->next;
    pthread_mutex_unlock(&run->lock);
    return item;
}

void omt_run_item_destroy(omt_run_item **item)
{
    if (!*item)
        return;
    free((*item)->report);
    free((*item)->values);
    free(*item);
    *item = NULL;
}

/* Takes the account. */
static int keep_account(omt_run *run, json_t *account, omt_error *error)
{
    free(run->account);
    run->account = json_dumps(account, JSON_COMPACT);
    json_decref(account);
    return run->account ? 0 : OMT_FAIL_MEMORY(error);
}

const char *omt_run_account(const omt_run *run)
{
    return run->account;
}

static int start_offline(omt_run *run, omt_error *error)
{
    omt_settings settings;
    int err = omt_settings_load(&settings, &run->sources, error);
    if (err)
        return err;
    run->first_frame = settings.pattern.first_frame;
    return omt_offline_create(&run->offline, &settings, take_result, run, error);
}

int omt_run_push(omt_run *run, const char *header, const void *pixels, size_t bytes, omt_error *error)
{
    omt_frame_header parsed;
    int err = run->offline ? 0 : start_offline(run, error);
    if (!err)
        err = omt_frame_header_parse(&parsed, header, strlen(header), bytes, error);
    if (err || (parsed.info.role == OMT_ROLE_SAMPLE && parsed.info.frame < run->first_frame))
        return err;
    omt_frame frame = {0};
    void *copy = omt_frame_allocate(&frame, parsed.image.width, parsed.image.height, parsed.image.type);
    if (!copy)
        return OMT_FAIL_MEMORY(error);
    memcpy(copy, pixels, bytes);
    frame.info = parsed.info;
    return omt_offline_push(run->offline, &frame, error);
}

int omt_run_finish(omt_run *run, omt_error *error)
{
    error->text[0] = 0;
    int err = run->offline ? omt_offline_finish(run->offline, error) : OMT_EINVAL;
    if (err && !error->text[0])
        omt_error_set(error, "it has no frames to use; check the array, and pattern.first_frame");
    if (err)
        return err;
    json_t *status = omt_offline_status(run->offline);
    json_t *account = json_pack("{s:O, s:O}", "frames", json_object_get(status, "frames"), "warnings",
                                omt_offline_warnings(run->offline));
    json_decref(status);
    return keep_account(run, account, error);
}

void omt_run_cancel(omt_run *run)
{
    atomic_store(&run->canceled, true);
}

static int check_canceled(void *user, omt_role role, int64_t done, int64_t total, omt_error *error)
{
    (void)role, (void)done, (void)total;
    omt_run *run = user;
    return atomic_load(&run->canceled) ? OMT_FAIL(error, OMT_ECANCELED, "interrupted") : 0;
}

int omt_run_files(omt_run *run, const char *const *samples, int sample_count, const char *const *references,
                  int reference_count, const omt_stack_choice *choice, const char *folder, bool force,
                  omt_error *error)
{
    omt_job job = {.samples = samples,
                   .references = references,
                   .sample_count = sample_count,
                   .reference_count = reference_count,
                   .choice = *choice,
                   .sources = &run->sources,
                   .folder = folder,
                   .force = force,
                   .take = take_result,
                   .user = run,
                   .follower = {check_canceled, run}};
    json_t *account = NULL;
    int err = omt_job_run(&job, &account, error);
    if (!err)
        return keep_account(run, account, error);
    json_decref(account);
    return err;
}
