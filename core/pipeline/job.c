#include "job.h"

#include <string.h>

#include "base/layout.h"
#include "io/output.h"
#include "offline.h"

/* One run of the engine: a sample of TIFF files, or one setup of a tape. */
typedef struct {
    const omt_job *job;
    omt_stack *sample, *reference;
    omt_tape *tape;
    const omt_tape_setup *setup;
    omt_settings settings;
    omt_standards standards;
    omt_offline *offline;
    omt_output *output;
} part;

static int take_result(void *user, const omt_result *result, omt_error *error)
{
    part *p = user;
    int err = p->job->take ? p->job->take(p->job->user, result, error) : 0;
    return err || !p->output ? err : omt_output_add(p->output, result, error);
}

static json_t *describe_paths(const char *const *paths, int count)
{
    json_t *list = json_array();
    for (int i = 0; i < count; i++)
        json_array_append_new(list, omt_json_text(paths[i]));
    return list;
}

static json_t *describe_part(const part *p, int64_t set_size)
{
    const omt_job *job = p->job;
    json_t *status = omt_offline_status(p->offline), *warnings = omt_offline_warnings(p->offline);
    double refused =
        omt_json_get_number(json_object_get(status, "dropped"), "set_refused") / (double)set_size;
    if (refused > 1)
        omt_warn(warnings, "refused_in_all", "In all, %.0f sets were refused, and are left out.", refused);
    json_t *account = json_pack("{s:{s:o, s:o}, s:O, s:O}", "inputs", "sample",
                                describe_paths(job->samples, job->sample_count), "reference",
                                describe_paths(job->references, job->reference_count), "frames",
                                json_object_get(status, "frames"), "warnings", warnings);
    json_decref(status);
    return account;
}

/* Takes the part's account into the job's. */
static void add_account(json_t *total, json_t *account)
{
    const char *name;
    json_t *count, *counts = json_object_get(total, "frames");
    json_object_foreach (json_object_get(account, "frames"), name, count)
        json_object_set_new(
            counts, name,
            json_integer(json_integer_value(json_object_get(counts, name)) + json_integer_value(count)));
    omt_warnings_merge(json_object_get(total, "warnings"), json_object_get(account, "warnings"));
    json_object_set(total, "inputs", json_object_get(account, "inputs"));
}

static int run_part(part *p, const char *folder, json_t *total, omt_error *error)
{
    const omt_job *job = p->job;
    int64_t set_size = p->sample || !p->setup->sets ? omt_layout_set_size(&p->settings.pattern)
                                                    : p->setup->frames / p->setup->sets;
    int64_t sets = p->sample ? omt_stack_get_info(p->sample)->frames / set_size : p->setup->sets;
    int combined =
        p->sample ? p->settings.analysis.combine_sets : 1; /* a pause in a tape ends a group early */
    int err = job->reference_count
                  ? omt_stack_open_reference(&p->reference, job->references, job->reference_count,
                                             &job->choice, p->sample, error)
                  : 0;
    if (p->reference && job->may_map)
        omt_stack_allow_mapping(p->reference);
    if (!err)
        err = omt_offline_create(&p->offline, &p->settings, take_result, p, error);
    if (!err && folder)
        err = omt_output_open(&p->output, folder, job->force,
                              combined == OMT_COMBINE_ALL ? 1 : sets / combined + 1, error);
    if (!err)
        err = omt_offline_adopt(p->offline, &p->standards, error);
    if (!err && p->reference)
        err = omt_offline_play(p->offline, p->reference, OMT_ROLE_REFERENCE, job->follower, error);
    if (!err)
        err = p->sample ? omt_offline_play(p->offline, p->sample, OMT_ROLE_SAMPLE, job->follower, error)
                        : omt_offline_play_tape(p->offline, p->tape, p->setup, job->follower, error);
    json_t *account = err ? NULL : describe_part(p, set_size);
    if (!err && p->output)
        err = omt_output_finish(p->output, account, error);
    add_account(total, account);
    json_decref(account);
    omt_offline_destroy(&p->offline);
    omt_output_destroy(&p->output);
    omt_stack_close(&p->reference);
    return err;
}

static int run_stack(part *p, json_t *total, omt_error *error)
{
    const omt_job *job = p->job;
    if (!job->reference_count)
        return OMT_FAIL(error, OMT_EINVAL,
                        "a reference is required, unless the sample is a folder that omtd recorded");
    int err = omt_settings_load(&p->settings, job->sources, error);
    if (!err)
        err = omt_stack_open(&p->sample, job->samples, job->sample_count, &job->choice, error);
    if (!err && job->may_map)
        omt_stack_allow_mapping(p->sample);
    if (!err)
        err = run_part(p, job->folder, total, error);
    omt_stack_close(&p->sample);
    return err;
}

static int load_setup(part *p, omt_error *error)
{
    omt_settings_init(&p->settings);
    int err = omt_settings_read(&p->settings, omt_tape_settings_path(p->tape, p->setup).text, error);
    if (!err)
        err = omt_settings_overlay(&p->settings, p->job->sources, error);
    if (!err)
        err = omt_tape_load_standards(p->tape, p->setup, &p->standards, error);
    if (p->job->reference_count)
        omt_reference_destroy(&p->standards.reference);
    return err;
}

/* One setup that gives nothing must not cost the others their results. */
static int run_tape(part *p, json_t *total, omt_error *error)
{
    const omt_job *job = p->job;
    int err = omt_tape_open(&p->tape, job->samples[0], error), done = 0;
    const omt_tape_info *info = err ? &(omt_tape_info){0} : omt_tape_get_info(p->tape);
    for (int i = 0; i < info->setup_count && (!err || err == OMT_EINVAL); i++) {
        p->setup = &info->setups[i];
        omt_path name = omt_path_make(OMT_TAPE_SETUP, p->setup->number),
                 own = omt_path_make("%s/%s", job->folder ? job->folder : "", name.text);
        err = load_setup(p, error);
        if (!err && !p->standards.reference && !job->reference_count)
            err = OMT_FAIL(error, OMT_EINVAL, "its frames were recorded without a reference; give one");
        if (!err)
            err = run_part(p, job->folder && info->setup_count > 1 ? own.text : job->folder, total, error);
        omt_standards_clear(&p->standards);
        done += !err;
        if (err == OMT_EINVAL)
            omt_warn(json_object_get(total, "warnings"), name.text, "%s is left out: %s.", name.text,
                     error->text);
        if (err)
            omt_error_prefix(error, "%s/%s", job->samples[0], name.text);
    }
    omt_tape_close(&p->tape);
    return err == OMT_EINVAL && done ? 0 : err;
}

int omt_job_run(const omt_job *job, json_t **account, omt_error *error)
{
    part p = {.job = job};
    *account = json_pack("{s:n, s:{}, s:[]}", "inputs", "frames", "warnings");
    int err = (omt_tape_is_at(job->samples, job->sample_count) ? run_tape : run_stack)(&p, *account, error);
    if (err) {
        json_decref(*account);
        *account = NULL;
    }
    return err;
}
