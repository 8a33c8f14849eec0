#include "tape.h"

#include <unistd.h>

#include "io/disk.h"

bool omt_tape_is_at(const char *const *paths, int count)
{
    return count == 1 && !access(omt_path_make("%s/" OMT_TAPE_LABEL, paths[0]).text, F_OK) &&
           (!access(omt_path_make("%s/" OMT_TAPE_FRAMES, paths[0]).text, F_OK) ||
            !access(omt_path_make("%s/" OMT_TAPE_MAPS, paths[0]).text, F_OK));
}

void omt_standards_clear(omt_standards *standards)
{
    omt_reference_destroy(&standards->reference);
    omt_plane_clear(&standards->dark);
}
