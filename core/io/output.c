/* Joins the writers of a result folder's four files. */
#include "output.h"

#include <assert.h>
#include <stdlib.h>

#include "folder.h"
#include "io/figure/preview.h"
#include "io/tiff/ome_writer.h"
#include "summary.h"

enum { MAPS, JSON, CSV, PREVIEW };
static const char *const FILES[] = {"maps.ome.tif", "summary.json", "summary.csv", "preview.png", NULL};

struct omt_output {
    omt_folder *folder;
    omt_ome_writer *maps;
    omt_summary *summary;
    omt_result *first; /* what the preview needs of it; drawn last, when all warnings are known */
    int64_t count, expected;
    bool finished;
    int failed; /* the code of a failure that spoilt the files */
    omt_error failure;
};

int omt_output_open(omt_output **out, const char *path, bool force, int64_t expected, omt_error *error)
{
    *out = NULL;
    omt_output *output = calloc(1, sizeof *output);
    if (!output)
        return OMT_FAIL_MEMORY(error);
    output->expected = expected;
    int err = omt_folder_begin(&output->folder, path, FILES, force, error);
    if (err)
        omt_output_destroy(&output);
    *out = output;
    return err;
}

static const char *draft(const omt_output *output, int file)
{
    return omt_folder_draft_path(output->folder, FILES[file]);
}

static int remember(omt_output *output, int err, const omt_error *error)
{
    output->failed = err;
    if (err)
        output->failure = *error;
    return err;
}

static int start_files(omt_output *output, const omt_result *first, omt_error *error)
{
    output->first = omt_preview_extract(first);
    if (!output->first)
        return OMT_FAIL_MEMORY(error);
    int err =
        omt_ome_writer_open_for_result(&output->maps, draft(output, MAPS), first, output->expected, error);
    if (!err)
        err = omt_summary_open(&output->summary, draft(output, JSON), draft(output, CSV), first, error);
    return err;
}

int omt_output_add(omt_output *output, const omt_result *result, omt_error *error)
{
    assert(!output->finished);
    if (output->failed)
        return OMT_FAIL(error, output->failed, "%s", output->failure.text);
    int err = output->first ? 0 : start_files(output, result, error);
    if (err)
        return remember(output, err, error);
    err = omt_ome_writer_add_result(output->maps, result, error);
    if (err == OMT_EINVAL || err == OMT_ELIMIT) /* refused before anything was written */
        return err;
    if (!err)
        err = omt_summary_add(output->summary, result, error);
    output->count += !err;
    return remember(output, err, error);
}

int omt_output_finish(omt_output *output, const json_t *extra, omt_error *error)
{
    assert(!output->finished);
    if (output->failed)
        return OMT_FAIL(error, output->failed, "%s", output->failure.text);
    if (!output->count)
        return OMT_FAIL(error, OMT_EINVAL,
                        "there is no result to write; it takes one complete set of frames");
    int err = omt_ome_writer_finish(output->maps, error);
    if (!err)
        err = omt_summary_finish(output->summary, extra, error);
    if (!err)
        err = omt_preview_save(draft(output, PREVIEW), output->first, output->count,
                               omt_summary_warnings(output->summary), error);
    if (!err)
        err = omt_folder_commit(output->folder, error);
    output->finished = !err;
    return remember(output, err, error);
}

void omt_output_destroy(omt_output **output)
{
    omt_output *self = *output;
    if (!self)
        return;
    omt_result_destroy(&self->first);
    omt_summary_destroy(&self->summary);
    omt_ome_writer_destroy(&self->maps);
    omt_folder_destroy(&self->folder);
    free(self);
    *output = NULL;
}
