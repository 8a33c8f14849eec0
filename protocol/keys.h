/* CURVE keys, in the certificate files that CZMQ and pyzmq also use. */
#pragma once

#include <stddef.h>

#include "base/error.h"

enum { OMT_KEY_LENGTH = 40 };

#define OMT_PUBLIC_KEY_ENDING ".key"
#define OMT_SECRET_KEY_ENDING ".key_secret"

/* Both in Z85. The secret one is empty in a public certificate. */
typedef struct {
    char public_key[OMT_KEY_LENGTH + 1], secret_key[OMT_KEY_LENGTH + 1];
} omt_keys;

int omt_keys_parse(omt_keys *keys, const char *bytes, size_t length, omt_error *error);

/* With `secret`, fails for a file that lacks the secret key. */
int omt_keys_read(omt_keys *keys, const char *path, bool secret, omt_error *error);

/* Makes a new file, and never replaces one. Only its owner may read one with the secret key. */
int omt_keys_write(const omt_keys *keys, const char *path, bool secret, omt_error *error);
