#include "plane.h"

#include <stdlib.h>
#include <string.h>

#include "io/stack/stack.h"

enum { RUN_PX = 512 };

int omt_plane_add(omt_plane *plane, const omt_image *image)
{
    if (!plane->values)
        *plane = (omt_plane){image->width, image->height, 0,
                             calloc((size_t)image->width * image->height, sizeof(float))};
    if (!plane->values)
        return OMT_ENOMEM;
    float share = 1.0F / (float)++plane->frames, run[RUN_PX];
    for (int y = 0; y < image->height; y++)
        for (int x = 0; x < image->width; x += RUN_PX) {
            int count = image->width - x < RUN_PX ? image->width - x : RUN_PX;
            float *mean = plane->values + (size_t)y * image->width + x;
            omt_image_read_run(image, y, x, count, run);
            for (int i = 0; i < count; i++)
                mean[i] += share * (run[i] - mean[i]);
        }
    return 0;
}

int omt_plane_read(omt_plane *plane, const char *path, omt_error *error)
{
    omt_stack *stack = NULL;
    *plane = (omt_plane){0};
    int err = omt_stack_open(&stack, &path, 1, NULL, error);
    for (int64_t i = 0; !err && i < omt_stack_get_info(stack)->frames; i++) {
        omt_frame frame;
        err = omt_stack_read(stack, &frame, error);
        if (!err && omt_plane_add(plane, &frame.image))
            err = OMT_FAIL_MEMORY(error);
        omt_frame_release(&frame);
    }
    omt_stack_close(&stack);
    if (err)
        omt_plane_clear(plane);
    return err;
}

int omt_plane_copy(omt_plane *copy, const omt_plane *plane)
{
    size_t bytes = (size_t)plane->width * plane->height * sizeof(float);
    *copy = *plane;
    if (plane->values && (copy->values = malloc(bytes)))
        memcpy(copy->values, plane->values, bytes);
    return plane->values && !copy->values ? OMT_ENOMEM : 0;
}

void omt_plane_clear(omt_plane *plane)
{
    free(plane->values);
    *plane = (omt_plane){0};
}
