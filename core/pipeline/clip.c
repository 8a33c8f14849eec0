#include "clip.h"

#include <stdlib.h>

omt_clip *omt_clip_create(int tape, int size)
{
    omt_clip *clip = malloc(sizeof *clip + size * (sizeof(omt_frame) + sizeof(omt_slot)));
    if (clip)
        *clip = (omt_clip){.tape = tape, .size = size, .slots = (omt_slot *)(clip->frames + size)};
    return clip;
}

void omt_clip_destroy(omt_clip **clip)
{
    if (!*clip)
        return;
    for (int i = 0; i < (*clip)->count; i++)
        omt_frame_release(&(*clip)->frames[i]);
    omt_baseline_release(&(*clip)->baseline);
    free(*clip);
    *clip = NULL;
}

int omt_clip_add(omt_clip *clip, omt_frame *frame, const omt_slot *slot)
{
    omt_frame copy;
    if (omt_frame_share(frame, &copy))
        return OMT_ENOMEM;
    int at = clip->count++;
    for (; slot && at && clip->slots[at - 1].index > slot->index; at--) {
        clip->frames[at] = clip->frames[at - 1];
        clip->slots[at] = clip->slots[at - 1];
    }
    if (slot) {
        copy.info.set = slot->set;
        copy.info.set_index = slot->index;
        copy.info.set_size = slot->size;
    }
    clip->frames[at] = copy;
    clip->slots[at] = slot ? *slot : (omt_slot){0};
    return 0;
}

json_t *omt_clip_describe(const omt_clip *clip)
{
    json_t *notes = json_array();
    for (const omt_slot *slot = clip->slots; slot < clip->slots + clip->count; slot++) {
        json_t *used = slot->size
                           ? json_pack("{s:[o, o]}", "q_rad_per_um", omt_json_number(slot->q_rad_per_um[0]),
                                       omt_json_number(slot->q_rad_per_um[1]))
                           : NULL;
        omt_json_set_number(used, "phase_rad", slot->phase_rad);
        omt_json_set_number(used, "pixel_size_um", slot->pixel_size_um);
        omt_json_set_number(used, "exposure_s", slot->exposure_s);
        bool paused = clip->after_pause && slot == clip->slots;
        json_array_append_new(notes, json_pack("{s:s, s:o*, s:o*}", "fate", clip->fate, "used", used,
                                               "after_pause", paused ? json_true() : NULL));
    }
    return notes;
}
