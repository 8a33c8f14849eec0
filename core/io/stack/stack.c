/* A recording as a sequence of frames. All pages are listed when it opens; one file is open at a time. */
#include "stack.h"

#include <math.h>
#include <stdlib.h>

#include "io/tiff/pixels.h"
#include "io/utf8.h"
#include "recording.h"

struct omt_stack {
    omt_recording recording;
    omt_stack_info info;
    int next;
    bool may_map;
    omt_tiff_file *file;
    int file_index; /* of the open file */
};

/* Messages quote file names, metadata and libtiff, none of which may steer the user's terminal. */
static void make_warnings_printable(json_t *warnings)
{
    size_t i;
    json_t *warning;
    json_array_foreach (warnings, i, warning) {
        omt_error message;
        omt_error_set(&message, "%s", omt_json_get_text(warning, "message"));
        omt_utf8_make_printable(message.text);
        json_object_set_new(warning, "message", omt_json_text(message.text));
    }
}

static double stored_maximum(const omt_tiff_type *type)
{
    if (type->format == SAMPLEFORMAT_IEEEFP)
        return INFINITY;
    return ldexp(1, type->bits - (type->format == SAMPLEFORMAT_INT)) - 1;
}

static omt_stack_info describe(const omt_recording *recording)
{
    const omt_tiff_page *first = recording->pages.items;
    const omt_tiff_format *format = &first->format;
    return (omt_stack_info){.frames = recording->pages.count,
                            .width = format->width,
                            .height = format->height,
                            .type = format->type->delivered,
                            .stored_type = format->type->name,
                            .stored_maximum = stored_maximum(format->type),
                            .pixel_size_um = omt_recording_pixel_size_um(recording),
                            .origin_px = {first->has_origin ? first->origin_px[0] : NAN,
                                          first->has_origin ? first->origin_px[1] : NAN},
                            .channels = recording->sizes[OMT_AXIS_CHANNEL],
                            .planes = recording->sizes[OMT_AXIS_Z],
                            .positions = recording->sizes[OMT_AXIS_POSITION],
                            .warnings = recording->warnings};
}

static int read_page(omt_stack *stack, const omt_tiff_page *page, omt_frame *frame, omt_error *error)
{
    const char *path = omt_recording_path(&stack->recording, page);
    if (stack->file_index != page->file)
        omt_tiff_close(&stack->file);
    stack->file_index = page->file;
    int err = stack->file ? 0 : omt_tiff_open(&stack->file, path, error);
    if (err) {
        omt_error_prefix(error, "%s", path);
        return err;
    }
    if (stack->may_map && omt_tiff_pixels_map(stack->file, page, frame))
        return 0;
    if ((err = omt_tiff_pixels_read(stack->file, page, frame, error)))
        omt_error_prefix(error, "%s: page %d", path, page->number + 1);
    return err;
}

/* Only the pixels tell grey from colour. Looking at the first frame refuses most colour files at once. */
static int check_first_frame(omt_stack *stack, omt_error *error)
{
    const omt_tiff_page *page = stack->recording.pages.items;
    omt_frame frame = {0};
    int err = page->format.rgb ? read_page(stack, page, &frame, error) : 0;
    omt_frame_release(&frame);
    return err;
}

int omt_stack_open(omt_stack **out, const char *const *paths, int path_count, const omt_stack_choice *choice,
                   omt_error *error)
{
    *out = NULL;
    omt_stack *stack = calloc(1, sizeof *stack);
    if (!stack)
        return OMT_FAIL_MEMORY(error);
    omt_stack_choice chosen = choice ? *choice : (omt_stack_choice){0};
    int err = omt_recording_index(&stack->recording, paths, path_count, error);
    if (!err)
        err = omt_recording_choose(&stack->recording, &chosen, error);
    if (!err)
        err = omt_recording_order(&stack->recording, chosen.all_pages, error);
    if (!err)
        err = check_first_frame(stack, error);
    if (err) {
        omt_utf8_make_printable(error->text);
        omt_stack_close(&stack);
        return err;
    }
    stack->info = describe(&stack->recording);
    make_warnings_printable(stack->info.warnings);
    *out = stack;
    return 0;
}

void omt_stack_close(omt_stack **stack)
{
    if (!*stack)
        return;
    omt_tiff_close(&(*stack)->file);
    omt_recording_clear(&(*stack)->recording);
    free(*stack);
    *stack = NULL;
}

int omt_stack_open_reference(omt_stack **out, const char *const *paths, int path_count,
                             const omt_stack_choice *choice, const omt_stack *sample, omt_error *error)
{
    /* A reference with the sample's planes opens without a choice too, as a plain sequence, but needs it. */
    omt_error unused;
    if (!omt_stack_open(out, paths, path_count, NULL, &unused) &&
        (!choice->z || !sample || (*out)->info.planes != sample->info.planes))
        return 0;
    omt_stack_close(out);
    return omt_stack_open(out, paths, path_count, choice, error);
}

const omt_stack_info *omt_stack_get_info(const omt_stack *stack)
{
    return &stack->info;
}

void omt_stack_allow_mapping(omt_stack *stack)
{
    stack->may_map = true;
}

int omt_stack_read(omt_stack *stack, omt_frame *frame, omt_error *error)
{
    *frame = (omt_frame){0};
    const omt_tiff_pages *pages = &stack->recording.pages;
    int err;
    if (stack->next < pages->count)
        err = read_page(stack, &pages->items[stack->next], frame, error);
    else
        err = OMT_FAIL(error, OMT_ENOTFOUND, "%s: all %d frames have been read",
                       stack->recording.paths.items[0], pages->count);
    if (err)
        omt_utf8_make_printable(error->text);
    else
        frame->info.frame = stack->next++;
    return err;
}
