/* The [faults] settings: which are on, which act on which role, and which are refused. */
#pragma once

#include "base/frame.h"
#include "base/settings.h"

/* Unsets each number that is set to the value at which it does nothing. */
void omt_faults_tidy(omt_faults_settings *faults);

/* The faults that a frame of this role shows. No number is NaN: one that is off has its harmless value. */
omt_faults_settings omt_faults_resolve(const omt_faults_settings *faults, omt_role role);

/* Fails for a fault that these completed settings cannot show. */
int omt_faults_check(const omt_settings *settings, omt_error *error);
