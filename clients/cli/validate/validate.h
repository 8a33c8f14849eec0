/* What the figures of `omt validate` share. Each simulates, adds its rows to the table and draws one file. */
#pragma once

#include "../command.h"
#include "table.h"

/* Every figure uses this tracer and this pixel. */
#define OMT_VALIDATE_TAU_S 1e-3
#define OMT_VALIDATE_PIXEL_UM 0.1

typedef struct {
    const omt_arguments *arguments;
    bool quick;
    int64_t next_seed; /* each simulation takes its own */
    omt_table table;
} omt_validation;

int omt_validate_response(omt_validation *validation, const char *path, omt_error *error);
int omt_validate_gradient(omt_validation *validation, const char *path, omt_error *error);
int omt_validate_tensor(omt_validation *validation, const char *path, omt_error *error);
int omt_validate_precision(omt_validation *validation, const char *path, omt_error *error);
int omt_validate_smoothing(omt_validation *validation, const char *path, omt_error *error);
int omt_validate_transport(omt_validation *validation, const char *path, omt_error *error);
