/* What the fuzz targets share. Each is a libFuzzer program that writes its files in the current folder. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/settings.h"

/* Called by libFuzzer: the first once, and the second, which each target defines, for each input. */
int LLVMFuzzerInitialize(int *argc, char ***argv);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Aborts, which makes libFuzzer keep the input, unless the condition holds. */
#define require(condition) ((condition) ? (void)0 : fuzz_fail(#condition, __FILE__, __LINE__))
_Noreturn void fuzz_fail(const char *what, const char *file, int line);

/* Whether a call failed, in which case it must have said why. Start the error empty. */
bool fuzz_refused(int status, omt_error *error);

/* Makes or replaces a file. */
void fuzz_write_file(const char *path, const void *data, size_t size);

/* The input as a string, which the caller frees. */
char *fuzz_text(const uint8_t *data, size_t size);

/* Cuts the part before the separator off *rest, which becomes NULL after the last part. NULL if it is. */
char *fuzz_split(char **rest, const char *separator);

/* Has the engine prepare these settings, without opening any file that they name. */
void fuzz_prepare_settings(const omt_settings *settings);
