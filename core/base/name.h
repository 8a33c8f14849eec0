/* The names of references and recordings, which also name their files. */
#pragma once

#include "error.h"
#include "limits.h"

/* Fails unless the name is 1 to 64 letters, digits, '.', '_' or '-', and starts with a letter or digit. */
int omt_name_check(const char *name, omt_error *error);

/* The date and time in UTC, and then the attempt's number unless that is 1. */
void omt_name_from_time(char name[OMT_MAX_NAME_LENGTH + 1], double time_s, int attempt);
