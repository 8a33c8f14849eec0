#include "sender.h"

#include <math.h>
#include <string.h>

enum { MARKED_RUNS = 8, MARKED_BYTES = 16 };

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

/* A hash of a frame's numbers and a few of its pixels, whose noise tells a repeat from a new exposure that
 * got the same number after a restart. Never 0. */
static uint64_t mark_frame(const omt_frame *frame, const omt_slot *slot)
{
    const uint64_t prime = UINT64_C(0x100000001b3);
    uint64_t mark = ((uint64_t)frame->info.frame * prime + (uint64_t)slot->key) * prime + frame->info.role;
    size_t bytes = omt_image_bytes(&frame->image);
    for (size_t run = 0; run < MARKED_RUNS; run++) {
        size_t start = (size_t)(fmod(0.618 * (double)(run + 1), 1) * (double)bytes);
        for (size_t i = start; i < start + MARKED_BYTES && i < bytes; i++)
            mark = (mark ^ ((const unsigned char *)frame->image.pixels)[i]) * prime;
    }
    return mark | 1;
}

static bool is_repeated(const omt_sender *sender, const omt_frame *frame, const omt_slot *slot)
{
    if (!sender->begun || (frame->info.frame < 0 && frame->info.set_index < 0))
        return false;
    uint64_t mark = mark_frame(frame, slot);
    bool in_last = mark == sender->marks[sender->sets % 2][slot->index];
    if (sender->set && (in_last || slot->key == sender->set->slot.key))
        return in_last;
    /* A first frame that comes again after its set is that of a recording played once more. */
    if (!slot->index && (frame->info.frame <= 0 || !sender->set))
        return in_last && slot->size == 1 && frame->info.frame > 0;
    return in_last || mark == sender->marks[(sender->sets + 1) % 2][slot->index];
}

omt_placement omt_sender_place(omt_sender *sender, const omt_frame *frame, const omt_slot *slot)
{
    if (is_repeated(sender, frame, slot))
        return OMT_PLACE_REPEATED;
    if (!sender->set || !is_alike(sender, frame, slot))
        return OMT_PLACE_NEW_SET;
    if (slot->key != sender->set->slot.key) {
        /* A first frame may be that of a sender who has started again. */
        if (!sender->awaited || slot->key != sender->awaited_key || !slot->index)
            return OMT_PLACE_NEW_SET;
        sender->awaited--;
        return OMT_PLACE_LATE;
    }
    bool vacant =
        slot->ordered ? slot->index > sender->last_index : !sender->set->members[slot->index].present;
    return vacant ? OMT_PLACE_SAME_SET : OMT_PLACE_NEW_SET;
}

int64_t omt_sender_count_skipped(omt_sender *sender, const omt_frame_info *info, const omt_slot *slot)
{
    int64_t first = info->frame >= slot->index ? info->frame - slot->index : -1;
    bool follows =
        sender->begun && sender->furthest_frame >= 0 && first >= 0 && info->role == sender->set_role;
    if (follows && sender->gap_frames >= slot->size && first >= sender->gap_frame &&
        first < sender->furthest_frame) {
        sender->gap_frames -= slot->size;
        return -slot->size;
    }
    /* A sender that numbers its sets may skip frames on purpose, as when the pattern settles. */
    sender->gap_frame = sender->furthest_frame + sender->furthest.size;
    int64_t frames = first - sender->gap_frame, sets = slot->set - sender->furthest.set - 1;
    sender->gap_frames = !follows || frames <= 0 || sets <= 0 ? 0
                         : sets < frames / slot->size         ? sets * slot->size
                                                              : frames;
    sender->furthest = *slot;
    sender->furthest_frame = first;
    return sender->gap_frames;
}

int omt_sender_open(omt_sender *sender, const omt_frame *frame, const omt_slot *slot, int tape)
{
    sender->set = omt_set_create(frame, slot);
    if (sender->set && (sender->set->tape = tape) && !(sender->clip = omt_clip_create(tape, slot->size)))
        omt_set_destroy(&sender->set);
    sender->begun = true;
    sender->set_role = frame->info.role;
    sender->sets++;
    memset(sender->marks[sender->sets % 2], 0, slot->size * sizeof **sender->marks);
    return sender->set ? 0 : OMT_ENOMEM;
}

omt_member *omt_sender_add(omt_sender *sender, omt_frame *frame, const omt_slot *slot)
{
    sender->last_index = slot->index;
    sender->marks[sender->sets % 2][slot->index] = mark_frame(frame, slot);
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
