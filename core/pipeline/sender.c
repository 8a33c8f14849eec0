#include "sender.h"

#include <math.h>

int omt_sender_resolve(omt_sender *sender, const omt_frame_info *info, const omt_settings *settings,
                       omt_slot *slot, omt_error *error)
{
    if (info->role != sender->role)
        sender->arrivals = 0;
    sender->role = info->role;
    return omt_slot_resolve(slot, info, settings, sender->arrivals++, sender->sets, error);
}

static bool is_alike(const omt_sender *sender, const omt_frame *frame, const omt_slot *slot)
{
    const omt_image *a = &sender->set->image, *b = &frame->image;
    const omt_slot *first = &sender->set->slot;
    return frame->info.role == sender->set_role && slot->size == first->size && a->width == b->width &&
           a->height == b->height && a->type == b->type &&
           (omt_pixel_sizes_agree(slot->pixel_size_um, first->pixel_size_um) ||
            (isnan(slot->pixel_size_um) && isnan(first->pixel_size_um)));
}

omt_placement omt_sender_place(omt_sender *sender, const omt_frame *frame, const omt_slot *slot)
{
    if (!sender->set || !is_alike(sender, frame, slot))
        return OMT_PLACE_NEW_SET;
    if (slot->key != sender->set->slot.key) {
        /* A first frame may be that of a sender who has started again. */
        if (!sender->awaited || slot->key != sender->awaited_key || !slot->index)
            return OMT_PLACE_NEW_SET;
        sender->awaited--;
        return OMT_PLACE_LATE;
    }
    if (slot->ordered)
        return slot->index > sender->last_index ? OMT_PLACE_SAME_SET : OMT_PLACE_NEW_SET;
    const omt_member *there = &sender->set->members[slot->index];
    if (!there->present)
        return OMT_PLACE_SAME_SET;
    bool same_number = frame->info.frame >= 0 && frame->info.frame == there->frame.info.frame;
    return same_number && slot->index ? OMT_PLACE_REPEATED : OMT_PLACE_NEW_SET;
}

int64_t omt_sender_count_skipped(const omt_sender *sender, const omt_frame_info *info, const omt_slot *slot)
{
    if (!sender->begun || sender->first_frame < 0 || info->frame < 0 || info->role != sender->set_role)
        return 0;
    /* A sender that numbers its sets may skip frames on purpose, as when the pattern settles. */
    int64_t frames = info->frame - slot->index - sender->first_frame - sender->slot.size;
    int64_t sets = slot->set - sender->slot.set - 1;
    if (frames <= 0 || sets <= 0)
        return 0;
    return sets < frames / slot->size ? sets * slot->size : frames;
}

int omt_sender_open(omt_sender *sender, const omt_frame *frame, const omt_slot *slot)
{
    sender->set = omt_set_create(frame, slot);
    sender->begun = true;
    sender->set_role = frame->info.role;
    sender->slot = *slot;
    sender->first_frame = frame->info.frame >= slot->index ? frame->info.frame - slot->index : -1;
    sender->sets++;
    return sender->set ? 0 : OMT_ENOMEM;
}

omt_member *omt_sender_add(omt_sender *sender, omt_frame *frame, const omt_slot *slot)
{
    sender->last_index = slot->index;
    return omt_set_add(sender->set, frame, slot);
}

void omt_sender_note_end(omt_sender *sender)
{
    sender->awaited = sender->set->slot.size - sender->set->arrived;
    sender->awaited_key = sender->set->slot.key;
}

void omt_sender_restart(omt_sender *sender)
{
    sender->begun = false;
    sender->arrivals = sender->awaited = 0;
}
