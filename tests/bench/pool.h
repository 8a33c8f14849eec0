/* Copies of a recorded set, so many that each has left the cache by the time it is used again. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "io/stack/stack.h"

enum { POOL_BYTES = 256 << 20 };

typedef struct {
    omt_image image;
    int set_size, count;
    int64_t turn;
    char **frames;
} pool;

static inline int pool_load(pool *p, const char *path, omt_error *error)
{
    omt_stack *stack;
    int err = omt_stack_open(&stack, &path, 1, NULL, error);
    if (err)
        return err;
    const omt_stack_info *info = omt_stack_get_info(stack);
    *p = (pool){.image = {info->width, info->height, info->type, NULL}, .set_size = (int)info->frames};
    size_t bytes = omt_image_bytes(&p->image);
    p->count = (int)((POOL_BYTES - 1) / (bytes * p->set_size) + 1) * p->set_size;
    p->frames = calloc(p->count, sizeof *p->frames);
    for (int i = 0; !err && i < p->count; i++) {
        omt_frame frame = {0};
        err = p->frames && (p->frames[i] = malloc(bytes)) ? 0 : OMT_FAIL_MEMORY(error);
        if (!err && i < p->set_size)
            err = omt_stack_read(stack, &frame, error);
        if (!err)
            memcpy(p->frames[i], i < p->set_size ? frame.image.pixels : p->frames[i % p->set_size], bytes);
        omt_frame_release(&frame);
    }
    omt_stack_close(&stack);
    return err;
}

static inline omt_image pool_next(pool *p)
{
    omt_image image = p->image;
    image.pixels = p->frames[p->turn++ % p->count];
    return image;
}

static inline void pool_clear(pool *p)
{
    for (int i = 0; p->frames && i < p->count; i++)
        free(p->frames[i]);
    free(p->frames);
}
