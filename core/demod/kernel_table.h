/* The table of one instruction set. Each defines its kernels under these names, and then includes this. */
#pragma once

#include "kernels.h"

static inline omt_kernels kernel_table(const char *name)
{
    return (omt_kernels){.name = name,
                         .load = {[OMT_UINT8] = load_uint8,
                                  [OMT_UINT16] = load_uint16,
                                  [OMT_INT16] = load_int16,
                                  [OMT_UINT32] = load_uint32,
                                  [OMT_FLOAT32] = load_float32},
                         .correct = correct_run,
                         .has_spike = has_spike,
                         .sum_down = sum_down,
                         .sum_raw_down = {[OMT_UINT8] = sum_uint8_down,
                                          [OMT_UINT16] = sum_uint16_down,
                                          [OMT_INT16] = sum_int16_down,
                                          [OMT_UINT32] = sum_uint32_down,
                                          [OMT_FLOAT32] = sum_float32_down},
                         .sum_lines = sum_lines,
                         .sum_along = sum_along,
                         .solve = solve_block};
}
