/* Robust limits for a colour bar. Percentiles come from a sample; what is clipped, from every cell. */
#include "map_range.h"

#include <math.h>
#include <stdlib.h>

enum { SAMPLE_SIZE = 16384 };

typedef struct {
    size_t cells, finite, missing;
    double least, most; /* of the finite values */
} census;

static census take_census(const omt_plot_map *map)
{
    census found = {.cells = (size_t)map->rows * map->columns, .least = INFINITY, .most = -INFINITY};
    for (size_t i = 0; i < found.cells; i++) {
        double value = map->values[i];
        found.missing += isnan(value) != 0;
        if (isfinite(value)) {
            found.finite++;
            found.least = value < found.least ? value : found.least;
            found.most = value > found.most ? value : found.most;
        }
    }
    return found;
}

static int compare(const void *a, const void *b)
{
    float first = *(const float *)a, second = *(const float *)b;
    return (first > second) - (first < second);
}

/* Takes one value from each stretch of finite ones, at a place that wanders lest it follow a column. */
static void find_percentiles(const float *values, const census *found, omt_map_range *range)
{
    float sample[SAMPLE_SIZE];
    size_t size = found->finite < SAMPLE_SIZE ? found->finite : SAMPLE_SIZE, count = 0, seen = 0, next = 0;
    for (size_t i = 0; i < found->cells && count < size; i++)
        if (isfinite(values[i]) && seen++ == next) {
            sample[count++] = values[i];
            next = count * found->finite / size + (count * 2654435761U >> 16) % (found->finite / size);
        }
    if (!count)
        return;
    qsort(sample, count, sizeof *sample, compare);
    range->low = sample[count / 100];
    range->high = sample[count - 1 - count / 100];
}

static void choose_limits(const omt_plot_map *map, const census *found, omt_map_range *range)
{
    find_percentiles(map->values, found, range);
    if (range->low == range->high && found->finite) {
        range->low = found->least;
        range->high = found->most;
    }
    if (map->scale == OMT_SCALE_DIVERGING) {
        range->high = fmax(fabs(range->low), fabs(range->high));
        range->low = -range->high;
    }
    if (range->low == range->high) {
        double margin = range->low == 0 ? 1 : 0.1 * fabs(range->low);
        range->low -= margin;
        range->high += margin;
    }
    range->empty = !found->finite;
}

omt_map_range omt_map_range_find(const omt_plot_map *map)
{
    census found = take_census(map);
    omt_map_range range = {.low = map->low,
                           .high = map->high,
                           .missing = found.missing > 0,
                           .constant = found.least == found.most,
                           .value = found.least};
    if (map->scale == OMT_SCALE_CYCLIC) {
        range.high = map->low == map->high ? range.low + 180 : range.high;
        return range;
    }
    if (map->low == map->high)
        choose_limits(map, &found, &range);
    for (size_t i = 0; i < found.cells; i++) {
        range.below |= map->values[i] < (float)range.low;
        range.above |= map->values[i] > (float)range.high;
    }
    return range;
}
