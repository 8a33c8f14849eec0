/* Chooses the engine, and passes its rows through the shade. */
#include "stage.h"

#include <stdlib.h>

#include "field.h"
#include "shade.h"
#include "sim/particles/particles.h"

struct omt_stage {
    int set_size;
    omt_field *field; /* one of the two engines is NULL */
    omt_particles *particles;
    omt_shade *shade;
};

int omt_stage_create(omt_stage **out, const omt_rig *rig, omt_error *error)
{
    omt_stage *stage = *out = calloc(1, sizeof *stage);
    if (!stage)
        return OMT_FAIL_MEMORY(error);
    stage->set_size = omt_layout_set_size(&rig->settings.pattern);
    int err = rig->settings.simulate.engine == OMT_ENGINE_PARTICLES
                  ? omt_particles_create(&stage->particles, rig, error)
                  : omt_field_create(&stage->field, rig, error);
    if (!err && omt_shade_create(&stage->shade, rig))
        err = OMT_FAIL_MEMORY(error);
    if (err)
        omt_stage_destroy(out);
    return err;
}

void omt_stage_destroy(omt_stage **stage)
{
    if (!*stage)
        return;
    omt_field_destroy(&(*stage)->field);
    omt_particles_destroy(&(*stage)->particles);
    omt_shade_destroy(&(*stage)->shade);
    free(*stage);
    *stage = NULL;
}

int omt_stage_light(omt_stage *stage, int64_t number, omt_stop stop, omt_error *error)
{
    int64_t set = number / stage->set_size;
    int index = (int)(number % stage->set_size);
    omt_shade_begin_frame(stage->shade, number);
    return stage->particles ? omt_particles_light(stage->particles, set, index, stop, error)
                            : omt_field_light(stage->field, set, index, stop, error);
}

const float *omt_stage_row(omt_stage *stage, int y)
{
    return omt_shade_row(stage->shade, y,
                         stage->particles ? omt_particles_row(stage->particles, y)
                                          : omt_field_row(stage->field, y));
}
