/* A stamp, as digits or as text, does not look like the light below it: it is far rougher, or free of noise,
 * or darker than the camera's offset. Runs of pixels in the top rows are held against those further down. */
#include "stamp.h"

#include <math.h>

enum { RUN_PX = 32, MOST_ROWS = 16, COMPARED_ROWS = 8 };
static const float ROUGHER = 5;

typedef struct {
    float roughness;
    int repeats, below_offset;
} look;

static look look_at(const omt_image *image, int y, int x, float impossible)
{
    float v[RUN_PX];
    omt_image_read_run(image, y, x, RUN_PX, v);
    look seen = {0};
    /* The three largest bends are swapped in here and so stay out of the sum: one hot pixel makes three. */
    float worst[3] = {0};
    for (int i = 1; i + 1 < RUN_PX; i++) {
        float bend = fabsf(v[i - 1] - 2 * v[i] + v[i + 1]);
        for (int n = 0; n < 3; n++)
            if (bend > worst[n]) {
                float less = worst[n];
                worst[n] = bend;
                bend = less;
            }
        seen.roughness += bend;
        seen.repeats += v[i] == v[i - 1];
        seen.below_offset += v[i - 1] < impossible;
    }
    return seen;
}

/* The number of rows down to the last that is alien in the run that starts at x. */
static int alien_rows(const omt_image *image, int x, float impossible, float noise)
{
    look most = {.roughness = RUN_PX * noise};
    for (int y = MOST_ROWS; y < MOST_ROWS + COMPARED_ROWS; y++) {
        look seen = look_at(image, y, x, impossible);
        most = (look){fmaxf(most.roughness, seen.roughness), most.repeats + seen.repeats,
                      most.below_offset + seen.below_offset};
    }
    int rows = 0;
    for (int y = 0; y < MOST_ROWS && (y < rows + 3); y++) {
        look seen = look_at(image, y, x, impossible);
        if (seen.roughness > ROUGHER * most.roughness || (seen.below_offset >= 4 && !most.below_offset) ||
            (2 * seen.repeats > RUN_PX && 12 * most.repeats < COMPARED_ROWS * RUN_PX))
            rows = y + 1;
    }
    return rows;
}

omt_stamp omt_stamp_find(const omt_image *image, const omt_sensor *sensor)
{
    omt_stamp stamp = {0};
    if (image->height < 4 * MOST_ROWS || image->width < 2 * RUN_PX)
        return stamp;
    float noise = (sqrt(sensor->floor_variance_e2) + 1) / sensor->gain_e_per_adu;
    while (stamp.width + RUN_PX <= image->width) {
        int rows = alien_rows(image, stamp.width, sensor->offset_adu - 8 * noise, noise);
        if (!rows)
            break;
        stamp.height = rows > stamp.height ? rows : stamp.height;
        stamp.width += RUN_PX;
    }
    /* Its end may fill too little of a run to show. */
    if (stamp.width > RUN_PX)
        stamp.width = (int)fmin(stamp.width + RUN_PX, image->width);
    return stamp;
}
