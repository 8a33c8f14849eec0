/* A frame's header. One that is accepted must fit its pixels, and say the same once it is encoded again. */
#include <stdlib.h>
#include <string.h>

#include "harness.h"
#include "protocol/frame_header.h"

enum { PIXEL_BYTES = 48 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    omt_frame_header header, again;
    omt_error error = {0};
    if (fuzz_refused(omt_frame_header_parse(&header, data, size, PIXEL_BYTES, &error), &error))
        return 0;
    const omt_image *image = &header.image;
    require(image->width > 0 && image->height > 0);
    require((size_t)image->width * image->height * omt_pixel_bytes(image->type) == PIXEL_BYTES);
    require(!strchr(header.info.reference_name, '/') && header.info.reference_name[0] != '.');

    char *first = omt_frame_header_encode(image, &header.info);
    require(!omt_frame_header_parse(&again, first, strlen(first), PIXEL_BYTES, &error));
    char *second = omt_frame_header_encode(&again.image, &again.info);
    require(!strcmp(first, second));
    free(first);
    free(second);
    return 0;
}
