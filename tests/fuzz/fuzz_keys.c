/* A key file. A key that is accepted is whole, and is the same once it is written and read. */
#include <stdio.h>
#include <string.h>

#include "harness.h"
#include "protocol/keys.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    omt_keys keys, again;
    omt_error error = {0};
    if (fuzz_refused(omt_keys_parse(&keys, (const char *)data, size, &error), &error)) {
        require(!keys.public_key[0] && !keys.secret_key[0]);
        return 0;
    }
    bool secret = keys.secret_key[0];
    require(strlen(keys.public_key) == OMT_KEY_LENGTH);
    require(!secret || strlen(keys.secret_key) == OMT_KEY_LENGTH);
    remove("again.key");
    require(!omt_keys_write(&keys, "again.key", secret, &error));
    require(!omt_keys_read(&again, "again.key", secret, &error));
    require(!strcmp(keys.public_key, again.public_key) && !strcmp(keys.secret_key, again.secret_key));
    return 0;
}
