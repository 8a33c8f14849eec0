/* The parts of omt design. */
#pragma once

#include "../command.h"
#include "model/experiment.h"

/* Makes a plan from the settings and options, with a warning for each thing that it assumes. The period and
 * the window are NaN unless set. */
int omt_design_read_plan(omt_experiment *plan, const omt_tracer *tracer, const omt_arguments *arguments,
                         json_t *warnings, omt_error *error);

/* `target` is a precision, or NaN. */
int omt_design_plot(const char *path, const omt_experiment *plan, double sensitive_um, double best_um,
                    double target, omt_error *error);

/* The report that --json prints, in words. */
void omt_design_print(const json_t *report);
