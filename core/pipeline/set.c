#include "set.h"

#include <stdlib.h>

#include "baseline.h"

omt_set *omt_set_create(const omt_frame *frame, const omt_slot *slot)
{
    omt_set *set = calloc(1, sizeof *set + slot->size * sizeof *set->members);
    if (set) {
        set->slot = *slot;
        set->info = frame->info;
        set->image = (omt_image){frame->image.width, frame->image.height, frame->image.type, NULL};
        set->perishable = frame->perishable;
    }
    return set;
}

void omt_set_destroy(omt_set **set)
{
    if (!*set)
        return;
    for (int k = 0; k < (*set)->slot.size; k++) {
        omt_frame_release(&(*set)->members[k].frame);
        omt_sums_clear(&(*set)->members[k].sums);
        omt_sums_clear(&(*set)->members[k].gauge_sums);
    }
    omt_baseline_release(&(*set)->baseline);
    free(*set);
    *set = NULL;
}

omt_member *omt_set_add(omt_set *set, omt_frame *frame, const omt_slot *slot)
{
    omt_member *member = &set->members[slot->index];
    *member = (omt_member){.present = true, .slot = *slot, .frame = *frame, .set = set};
    *frame = (omt_frame){0};
    set->arrived++;
    return member;
}

size_t omt_set_working_bytes(const omt_grid *grid, int frames, int wavevectors)
{
    return omt_grid_cells(grid) * sizeof(float) * (3 * frames + 10 * wavevectors + 24);
}

int omt_set_check_size(size_t bytes, omt_error *error)
{
    if (bytes <= OMT_MAX_SET_BYTES)
        return 0;
    return OMT_FAIL(error, OMT_ELIMIT,
                    "one set would take %zu MiB, past the limit of %llu; use fewer or smaller frames, or a "
                    "larger analysis.step_px",
                    bytes >> 20, OMT_MAX_SET_BYTES >> 20);
}
