/* omt inspect: what a recording holds. */
#include <limits.h>
#include <math.h>

#include "command.h"
#include "terminal.h"

enum { MOST_MEANS_PRINTED = 12 };

static double image_mean(const omt_image *image)
{
    float row[OMT_MAX_SIDE_PX];
    double sum = 0;
    for (int y = 0; y < image->height; y++) {
        omt_image_read_row(image, y, row);
#pragma omp simd reduction(+ : sum)
        for (int x = 0; x < image->width; x++)
            sum += row[x];
    }
    return sum / ((double)image->width * image->height);
}

static int append_mean(void *means, omt_frame *frame, omt_error *error)
{
    return json_array_append_new(means, omt_json_number(image_mean(&frame->image))) ? OMT_FAIL_MEMORY(error)
                                                                                    : 0;
}

static json_t *describe(const omt_stack_info *info)
{
    return json_pack("{s:i, s:I, s:i, s:i, s:s, s:o, s:[], s:i, s:i, s:i, s:O}", "version", 1, "frames",
                     (json_int_t)info->frames, "width", info->width, "height", info->height, "type",
                     info->stored_type, "pixel_size_um", omt_json_number(info->pixel_size_um), "frame_means",
                     "channels", info->channels, "planes", info->planes, "positions", info->positions,
                     "warnings", info->warnings);
}

static void print_report(const json_t *report)
{
    printf("frames:      %.0f\nsize:        %.0f x %.0f %s\n", omt_json_get_number(report, "frames"),
           omt_json_get_number(report, "width"), omt_json_get_number(report, "height"),
           omt_json_get_text(report, "type"));
    double pixel_um = omt_json_get_number(report, "pixel_size_um");
    if (isnan(pixel_um))
        puts("pixel size:  not stated");
    else
        printf("pixel size:  %g µm\n", pixel_um);
    printf("channels:    %.0f\nplanes:      %.0f\npositions:   %.0f\nframe means:",
           omt_json_get_number(report, "channels"), omt_json_get_number(report, "planes"),
           omt_json_get_number(report, "positions"));
    const json_t *means = json_object_get(report, "frame_means");
    for (size_t i = 0; i < json_array_size(means) && i < MOST_MEANS_PRINTED; i++)
        printf(" %.6g",
               json_is_number(json_array_get(means, i)) ? json_number_value(json_array_get(means, i)) : NAN);
    puts(json_array_size(means) > MOST_MEANS_PRINTED ? " ..." : "");
    omt_print_warnings(json_object_get(report, "warnings"));
}

static int inspect(const omt_arguments *arguments, omt_error *error)
{
    omt_stack_choice choice;
    omt_stack *stack;
    if (omt_option_choice(arguments, &choice, error))
        return OMT_EUSAGE;
    choice.all_pages = true;
    int err = omt_stack_open(&stack, arguments->operands, arguments->operand_count, &choice, error);
    if (err)
        return err;
    json_t *report = describe(omt_stack_get_info(stack));
    omt_feed feed = {.take = append_mean,
                     .user = json_object_get(report, "frame_means"),
                     .follower = omt_progress_follow(&(omt_progress){0})};
    if (!(err = omt_feed_play(&feed, stack, error)))
        (omt_option_text(arguments, "json") ? omt_print_json : print_report)(report);
    json_decref(report);
    omt_stack_close(&stack);
    return err;
}

const omt_subcommand OMT_INSPECT = {
    .name = "inspect",
    .usage = "FILE... [--json]",
    .summary = "Say what a recording holds",
    .details = "Unless a channel, plane or position is chosen, it counts every page.",
    .fewest_operands = 1,
    .most_operands = INT_MAX,
    .options = {OMT_OPTION_JSON, OMT_OPTIONS_STACK},
    .run = inspect};
