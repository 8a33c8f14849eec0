/* A result as a file for the browser to save. It takes a while, so it is not for the loop. */
#pragma once

#include "base/result.h"
#include "parcel.h"

/* A parcel of type "tiff" with the `set`, and an OME-TIFF of all the maps or else an `error`. It touches no
 * disk. NULL when memory is out. */
omt_parcel *omt_download_make(const omt_result *result);
