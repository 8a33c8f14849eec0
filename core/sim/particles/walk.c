/* The particle engine's inner loops. A place is a 32-bit fraction of the box, so it wraps by itself and is
 * equally precise everywhere. Light and memory are held as the fringe alone, between -1 and 1. */
#include "walk.h"

#include "sim/vector.h"

enum { STEPS_BETWEEN_STOPS = 1024 };

/* The fringe is cos(2 pi (per_x coarse(x) + per_y coarse(y) + turns)). */
typedef struct {
    float per_x, per_y, turns;
} wave;

typedef struct {
    _Alignas(64) uint32_t place[2 * OMT_BATCH]; /* each x, then each y */
    float mobile[2 * OMT_BATCH];                /* 0 or 1; only the first half is used */
    float light[OMT_BATCH], earlier_light[OMT_BATCH];
    float memory[OMT_MAX_TERMS][OMT_BATCH];
    int count;
    wave fringe;
} tracers;

/* A place in 2^-24 of the box, which a float holds exactly. */
static inline float coarse(uint32_t place)
{
    return (float)(int32_t)(place >> 8);
}

static inline void displace(tracers *t, int i, omt_ground ground, const float *jump, float spread, float time)
{
    float x = spread * ground.root_xx * jump[i] + time * ground.drift_x;
    float y =
        spread * (ground.root_yx * jump[i] + ground.root_yy * jump[i + OMT_BATCH]) + time * ground.drift_y;
    t->place[i] += (uint32_t)(int32_t)(t->mobile[i] * x);
    t->place[i + OMT_BATCH] += (uint32_t)(int32_t)(t->mobile[i] * y);
}

OMT_VECTORISED static void move(tracers *restrict t, const omt_arena *arena, const omt_leg *leg,
                                const float *restrict jump)
{
    float spread = 0x1p32 * sqrt(2 * leg->span_s), time = 0x1p32 * leg->step_s;
    int columns = arena->cells[0], rows = arena->cells[1];
    if (columns * rows == 1) {
        omt_ground ground = *arena->ground;
        for (int i = 0; i < OMT_BATCH; i++)
            displace(t, i, ground, jump, spread, time);
        return;
    }
    _Alignas(64) uint32_t cell[OMT_BATCH];
    _Alignas(64) float xx[OMT_BATCH], yx[OMT_BATCH], yy[OMT_BATCH], drift_x[OMT_BATCH], drift_y[OMT_BATCH];
    for (int i = 0; i < OMT_BATCH; i++)
        cell[i] = (uint32_t)((uint64_t)t->place[i + OMT_BATCH] * (uint32_t)rows >> 32) * columns +
                  (uint32_t)((uint64_t)t->place[i] * (uint32_t)columns >> 32);
    /* The table is larger than the nearer caches; asking for all cells first nearly doubles the speed. */
    for (int i = 0; i < OMT_BATCH; i++)
        __builtin_prefetch(&arena->ground[cell[i]]);
    for (int i = 0; i < OMT_BATCH; i++) {
        omt_ground ground = arena->ground[cell[i]];
        xx[i] = ground.root_xx, yx[i] = ground.root_yx, yy[i] = ground.root_yy;
        drift_x[i] = ground.drift_x, drift_y[i] = ground.drift_y;
    }
    for (int i = 0; i < OMT_BATCH; i++)
        displace(t, i, (omt_ground){xx[i], yx[i], yy[i], drift_x[i], drift_y[i]}, jump, spread, time);
}

OMT_VECTORISED static void illuminate(tracers *t)
{
    wave fringe = t->fringe;
    for (int i = 0; i < OMT_BATCH; i++) {
        t->earlier_light[i] = t->light[i];
        t->light[i] = omt_vector_cos(fringe.per_x * coarse(t->place[i]) +
                                     fringe.per_y * coarse(t->place[i + OMT_BATCH]) + fringe.turns);
    }
}

OMT_VECTORISED static void remember(tracers *t, const omt_leg *leg, int terms)
{
    for (int j = 0; j < terms; j++) {
        float loss = leg->loss[j], late = leg->late[j];
        for (int i = 0; i < OMT_BATCH; i++) {
            float seen = t->earlier_light[i] + late * (t->light[i] - t->earlier_light[i]);
            t->memory[j][i] += loss * (seen - t->memory[j][i]);
        }
    }
}

static inline void emit(const tracers *restrict t, const omt_rig *rig, float *restrict emission)
{
    double depth = OMT_TALLY_UNIT * rig->settings.pattern.depth;
    float prompt = depth * rig->memory.prompt_share;
    for (int i = 0; i < OMT_BATCH; i++)
        emission[i] = OMT_TALLY_UNIT + 0.5F + prompt * t->light[i];
    for (int j = 0; j < rig->memory.terms; j++) {
        float weight = depth * rig->memory.weight[j];
        for (int i = 0; i < OMT_BATCH; i++)
            emission[i] += weight * t->memory[j][i];
    }
}

OMT_VECTORISED static void record(const tracers *restrict t, const omt_arena *arena, int64_t *restrict tally)
{
    _Alignas(64) float emission[OMT_BATCH];
    _Alignas(64) uint32_t pixel[OMT_BATCH];
    _Alignas(64) int32_t amount[OMT_BATCH];
    emit(t, arena->rig, emission);
    uint32_t width = arena->view_px[0], height = arena->view_px[1];
    uint32_t left = ((uint32_t)arena->box.size_px[0] - width) / 2;
    uint32_t top = ((uint32_t)arena->box.size_px[1] - height) / 2;
    float per_x = 0x1p-24 * arena->box.size_px[0], per_y = 0x1p-24 * arena->box.size_px[1];
    for (int i = 0; i < OMT_BATCH; i++) {
        uint32_t x = (uint32_t)(int32_t)(per_x * coarse(t->place[i])) - left;
        uint32_t y = (uint32_t)(int32_t)(per_y * coarse(t->place[i + OMT_BATCH])) - top;
        pixel[i] = ((x < width) & (y < height)) ? y * width + x : width * height + i;
        amount[i] = (int32_t)emission[i];
    }
#pragma GCC unroll 4
    for (int i = 0; i < t->count; i++)
        tally[pixel[i]] += amount[i];
}

static void switch_pattern(tracers *t, const omt_walk *walk, int index)
{
    const omt_arena *arena = walk->arena;
    const omt_settings *settings = &arena->rig->settings;
    omt_layout_slot slot = omt_rig_slot(arena->rig, walk->random.number, index);
    double per_x = slot.q_rad_per_um[0] * settings->camera.pixel_size_um / (2 * M_PI);
    double per_y = slot.q_rad_per_um[1] * settings->camera.pixel_size_um / (2 * M_PI);
    double turns =
        per_x * arena->box.start_px[0] + per_y * arena->box.start_px[1] + slot.phase_rad / (2 * M_PI);
    t->fringe = (wave){0x1p-24 * per_x * arena->box.size_px[0], 0x1p-24 * per_y * arena->box.size_px[1],
                       turns - floor(turns)};
    illuminate(t);
}

/* Tracers that never move start with their settled memory. The others start blank, and need the warm-up. */
static void scatter(tracers *t, const omt_walk *walk, uint32_t batch)
{
    const omt_rig *rig = walk->arena->rig;
    const omt_simulate_settings *simulate = &rig->settings.simulate;
    double still_share = simulate->transport == OMT_TRANSPORT_IMMOBILE ? simulate->immobile_share : 0;
    if (rig->scene.most_um2_per_s == 0 && !omt_scene_drifts(simulate))
        still_share = 1;
    int64_t left = walk->tracers - (int64_t)batch * OMT_BATCH;
    t->count = left < OMT_BATCH ? (int)left : OMT_BATCH;
    omt_random_bits(&walk->random, (omt_random_address){OMT_DRAW_PLACE, batch, 0}, t->place);
    omt_random_uniform(&walk->random, (omt_random_address){OMT_DRAW_MOBILITY, batch, 0}, t->mobile);
    memset(t->light, 0, sizeof t->light);
    switch_pattern(t, walk, 0);
    for (int i = 0; i < OMT_BATCH; i++)
        t->mobile[i] = t->mobile[i] >= still_share ? 1 : 0;
    for (int j = 0; j < rig->memory.terms; j++)
        for (int i = 0; i < OMT_BATCH; i++)
            t->memory[j][i] = (1 - t->mobile[i]) * t->light[i];
}

/* Returns false if it was stopped. */
static bool advance(tracers *t, const omt_walk *walk, omt_jumps *jumps, const omt_leg *leg, int steps)
{
    for (int step = 0; step < steps; step++) {
        if (step % STEPS_BETWEEN_STOPS == 0 && omt_stop_wanted(walk->stop))
            return false;
        move(t, walk->arena, leg, omt_jumps_next(jumps, leg));
        illuminate(t);
        remember(t, leg, walk->arena->rig->memory.terms);
    }
    return true;
}

bool omt_walk_batch(const omt_walk *walk, uint32_t batch, omt_jumps *jumps, int64_t *tallies)
{
    const omt_plan *plan = walk->plan;
    const omt_arena *arena = walk->arena;
    tracers t;
    scatter(&t, walk, batch);
    omt_jumps_start(jumps, &walk->random, batch);
    int half_sample = plan->exposure.steps / plan->samples / 2;
    bool going = true;
    for (int index = 0; going && index < omt_layout_set_size(&arena->rig->settings.pattern); index++) {
        const omt_leg *wait = index ? &plan->settle : &plan->warm_up;
        switch_pattern(&t, walk, index);
        going = advance(&t, walk, jumps, wait, wait->steps);
        for (int sample = 0; going && sample < plan->samples; sample++) {
            going = advance(&t, walk, jumps, &plan->exposure, half_sample);
            record(&t, arena, tallies + index * omt_walk_tally_length(arena));
            going = going && advance(&t, walk, jumps, &plan->exposure, half_sample);
        }
    }
    return going;
}
