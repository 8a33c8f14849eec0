/* Finds a time stamp that a camera wrote over the top left corner of a frame. */
#pragma once

#include "sensor.h"

/* Both are 0 if there is none. */
typedef struct {
    int width, height;
} omt_stamp;

omt_stamp omt_stamp_find(const omt_image *image, const omt_sensor *sensor);
