/* Threads take batches of tracers as they become free. A batch's random numbers depend on its number alone,
 * and the tallies are whole numbers, so it does not matter who takes which. */
#include "swarm.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/cores.h"
#include "walk.h"

static const double MAX_TRACERS = 1e8, MAX_TRACER_STEPS = 1e12, MAX_BYTES = 2.0 * (1 << 30);

typedef struct {
    omt_swarm *swarm;
    omt_jumps *jumps;
    int64_t *tallies;
    pthread_t thread;
} worker;

struct omt_swarm {
    const omt_rig *rig;
    omt_plan plan;
    omt_arena arena;
    omt_walk walk; /* its stream's number is the set that the first worker's tallies hold, or -1 */
    double tracers_per_px, mean_tracers;
    size_t tally_count;
    atomic_uint next_batch;
    atomic_bool stopped;
    int worker_count;
    worker *workers;
};

static int size_up(omt_swarm *swarm, omt_error *error)
{
    const omt_settings *settings = &swarm->rig->settings;
    const char *density =
        swarm->walk.random.role == OMT_ROLE_SAMPLE ? "density_per_um2" : "reference_density_per_um2";
    swarm->tracers_per_px = settings->tracer.density_per_um2 * pow(settings->camera.pixel_size_um, 2);
    swarm->mean_tracers = swarm->tracers_per_px * swarm->arena.box.size_px[0] * swarm->arena.box.size_px[1];
    if (swarm->mean_tracers > MAX_TRACERS || swarm->mean_tracers * swarm->plan.steps > MAX_TRACER_STEPS)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "a set needs %.3g tracers of %d steps each, and the limits are %.0e tracers and %.0e "
                        "steps in all; lower tracer.%s, simulate.width_px or simulate.height_px",
                        swarm->mean_tracers, swarm->plan.steps, MAX_TRACERS, MAX_TRACER_STEPS, density);
    swarm->tally_count = omt_layout_set_size(&settings->pattern) * omt_walk_tally_length(&swarm->arena);
    double bytes = (double)(swarm->tally_count * sizeof(int64_t)) + omt_jumps_bytes(swarm->rig, &swarm->plan);
    if (bytes > MAX_BYTES)
        return OMT_FAIL(error, OMT_ELIMIT,
                        "the particles of one set need %.1f GiB, and the limit is %.0f; lower "
                        "simulate.width_px or simulate.height_px, or use fewer frames a set",
                        bytes / (1 << 30), MAX_BYTES / (1 << 30));
    int wanted = omt_cores_to_use(settings->analysis.threads);
    swarm->worker_count = (int)fmin(fmin(wanted, MAX_BYTES / bytes), 1 + swarm->mean_tracers / OMT_BATCH);
    return 0;
}

static int create_workers(omt_swarm *swarm)
{
    swarm->workers = calloc(swarm->worker_count, sizeof *swarm->workers);
    if (!swarm->workers)
        return OMT_ENOMEM;
    for (int i = 0; i < swarm->worker_count; i++) {
        worker *w = &swarm->workers[i];
        w->swarm = swarm;
        w->tallies = calloc(swarm->tally_count, sizeof *w->tallies);
        if (!w->tallies || omt_jumps_create(&w->jumps, swarm->rig, &swarm->plan))
            return OMT_ENOMEM;
    }
    return 0;
}

int omt_swarm_create(omt_swarm **out, const omt_rig *rig, int halo_px, omt_error *error)
{
    omt_swarm *swarm = *out = calloc(1, sizeof *swarm);
    if (!swarm)
        return OMT_FAIL_MEMORY(error);
    swarm->rig = rig;
    swarm->walk = (omt_walk){
        .plan = &swarm->plan, .arena = &swarm->arena, .random = {rig->settings.simulate.seed, rig->role, -1}};
    int err = omt_plan_make(&swarm->plan, swarm->rig, error);
    if (!err)
        err = omt_arena_init(&swarm->arena, swarm->rig, &swarm->plan, halo_px, error);
    if (!err)
        err = size_up(swarm, error);
    if (!err && create_workers(swarm))
        err = OMT_FAIL_MEMORY(error);
    if (err)
        omt_swarm_destroy(out);
    return err;
}

void omt_swarm_destroy(omt_swarm **swarm)
{
    if (!*swarm)
        return;
    for (int i = 0; (*swarm)->workers && i < (*swarm)->worker_count; i++) {
        omt_jumps_destroy(&(*swarm)->workers[i].jumps);
        free((*swarm)->workers[i].tallies);
    }
    free((*swarm)->workers);
    omt_arena_release(&(*swarm)->arena);
    free(*swarm);
    *swarm = NULL;
}

static int64_t draw_tracer_count(const omt_random *random, double mean)
{
    float normal[2 * OMT_BATCH], means[OMT_BATCH] = {(float)mean}, counts[OMT_BATCH];
    omt_random_normal(random, (omt_random_address){OMT_DRAW_TRACER_COUNT, 0, 0}, normal);
    omt_random_poisson(random, (omt_random_address){OMT_DRAW_TRACER_COUNT, 1, 0}, normal, means, counts);
    return (int64_t)counts[0];
}

static void *work(void *argument)
{
    worker *w = argument;
    omt_swarm *swarm = w->swarm;
    memset(w->tallies, 0, swarm->tally_count * sizeof *w->tallies);
    for (;;) {
        uint32_t batch = atomic_fetch_add(&swarm->next_batch, 1);
        if ((int64_t)batch * OMT_BATCH >= swarm->walk.tracers || atomic_load(&swarm->stopped))
            return NULL;
        if (!omt_walk_batch(&swarm->walk, batch, w->jumps, w->tallies))
            atomic_store(&swarm->stopped, true);
    }
}

/* The caller is the first worker. If a thread cannot be started, the others do its share. */
static void run_set(omt_swarm *swarm, int64_t set)
{
    worker *workers = swarm->workers;
    swarm->walk.random.number = set;
    swarm->walk.tracers = draw_tracer_count(&swarm->walk.random, swarm->mean_tracers);
    atomic_store(&swarm->next_batch, 0);
    atomic_store(&swarm->stopped, false);
    int running = 1;
    while (running < swarm->worker_count &&
           !pthread_create(&workers[running].thread, NULL, work, &workers[running]))
        running++;
    work(&workers[0]);
    for (int i = 1; i < running; i++) {
        pthread_join(workers[i].thread, NULL);
        for (size_t k = 0, count = swarm->tally_count; k < count; k++)
            workers[0].tallies[k] += workers[i].tallies[k];
    }
}

int omt_swarm_light(omt_swarm *swarm, int64_t set, int index, float *view, omt_stop stop, omt_error *error)
{
    omt_arena *arena = &swarm->arena;
    if (omt_arena_load(arena, set))
        return OMT_FAIL_MEMORY(error);
    swarm->walk.stop = stop;
    if (set != swarm->walk.random.number)
        run_set(swarm, set);
    if (atomic_load(&swarm->stopped)) {
        swarm->walk.random.number = -1;
        return omt_stop_fail(error);
    }
    const int64_t *tally = swarm->workers[0].tallies + index * omt_walk_tally_length(arena);
    double scale = 1 / (swarm->tracers_per_px * swarm->plan.samples * OMT_TALLY_UNIT);
    for (int i = 0; i < arena->view_px[0] * arena->view_px[1]; i++)
        view[i] = scale * (double)tally[i] * arena->brightness[i];
    return 0;
}
