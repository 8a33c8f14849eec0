/* Demodulates one frame with the kernels that this processor gets, from standard input to standard output:
 * the contrast's size in each cell, as floats. It needs no library, so that it can be built for another
 * processor. usage: contrast WIDTH HEIGHT TYPE WINDOW QX QY OFFSET */
#include <math.h>
#include <stdlib.h>

#include "demod/contrast.h"

int main(int argc, char **argv)
{
    double given[8];
    omt_pixel_type type;
    if (argc != 8 || !omt_pixel_parse(argv[3], &type))
        return 2;
    for (int i = 1; i < argc; i++)
        given[i] = strtod(argv[i], NULL);
    omt_kernels kernels;
    omt_kernels_init(&kernels, OMT_ISA_BEST);
    omt_sensor sensor = {.offset_adu = given[7],
                         .gain_e_per_adu = 1,
                         .saturation_adu = INFINITY,
                         .excess_noise = 1,
                         .mends = true,
                         .spike_adu = 100};
    omt_frame frame;
    omt_window *window = NULL;
    omt_sums sums = {0};
    omt_contrast contrast = {0};
    void *pixels = omt_frame_allocate(&frame, (int)given[1], (int)given[2], type);
    bool failed = !pixels || !fread(pixels, omt_image_bytes(&frame.image), 1, stdin) ||
                  omt_window_create(&window, frame.image.width, frame.image.height, given[4], (int)given[4],
                                    given + 5) ||
                  omt_sums_compute(&sums, &kernels, window, &sensor, &frame.image) ||
                  omt_contrast_fit(&contrast, &kernels, window, &sensor, (const omt_sums *[]){&sums},
                                   &(omt_step){.brightness = 1}, 1);
    for (size_t i = 0; !failed && i < contrast.cells; i++)
        failed = !fwrite(&(float){hypotf(contrast.re[i], contrast.im[i])}, sizeof(float), 1, stdout);
    fprintf(stderr, "%s kernels, %d repaired\n", kernels.name, sums.faults.repaired);
    omt_contrast_clear(&contrast);
    omt_sums_clear(&sums);
    omt_window_destroy(&window);
    omt_frame_release(&frame);
    return failed;
}
