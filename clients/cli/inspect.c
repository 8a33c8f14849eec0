/* The report of `omt inspect`. */
#include "inspect.h"

#include <stdlib.h>

static double image_mean(const omt_image *image, float *row)
{
    double sum = 0;
    for (int y = 0; y < image->height; y++) {
        omt_image_read_row(image, y, row);
#pragma omp simd reduction(+ : sum)
        for (int x = 0; x < image->width; x++)
            sum += row[x];
    }
    return sum / ((double)image->width * image->height);
}

static int append_means(omt_stack *stack, json_t *means, omt_error *error)
{
    const omt_stack_info *info = omt_stack_get_info(stack);
    float *row = malloc(info->width * sizeof *row);
    int err = row ? 0 : OMT_FAIL_MEMORY(error);
    for (int64_t i = 0; !err && i < info->frames; i++) {
        omt_frame frame;
        err = omt_stack_read(stack, &frame, error);
        if (!err && json_array_append_new(means, omt_json_number(image_mean(&frame.image, row))))
            err = OMT_FAIL_MEMORY(error);
        omt_frame_release(&frame);
    }
    free(row);
    return err;
}

static json_t *describe(const omt_stack_info *info, json_t *means)
{
    return json_pack("{s:I, s:i, s:i, s:s, s:o, s:O, s:i, s:i, s:i, s:O}", "frames", (json_int_t)info->frames,
                     "width", info->width, "height", info->height, "type", info->stored_type, "pixel_size_um",
                     omt_json_number(info->pixel_size_um), "frame_means", means, "channels", info->channels,
                     "planes", info->planes, "positions", info->positions, "warnings", info->warnings);
}

int omt_inspect_report(const char *const *paths, int count, const omt_stack_choice *choice, json_t **report,
                       omt_error *error)
{
    *report = NULL;
    omt_stack *stack;
    int err = omt_stack_open(&stack, paths, count, choice, error);
    if (err)
        return err;
    json_t *means = json_array();
    err = append_means(stack, means, error);
    if (!err) {
        *report = describe(omt_stack_get_info(stack), means);
        err = *report ? 0 : OMT_FAIL_MEMORY(error);
    }
    json_decref(means);
    omt_stack_close(&stack);
    return err;
}
