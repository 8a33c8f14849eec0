#include "harness.h"

#include <stdlib.h>
#include <string.h>

#include "base/settings_keys.h"
#include "pipeline/method.h"

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    json_object_seed(1);
    return 0;
}

void fuzz_fail(const char *what, const char *file, int line)
{
    fprintf(stderr, "%s:%d: this does not hold: %s\n", file, line, what);
    abort();
}

bool fuzz_refused(int status, omt_error *error)
{
    require(status <= 0);
    require(!status || error->text[0]);
    error->text[0] = 0;
    return status;
}

/* Removed first, since ext4 flushes a file that was truncated and written again. */
void fuzz_write_file(const char *path, const void *data, size_t size)
{
    remove(path);
    FILE *file = fopen(path, "wb");
    require(file && fwrite(data, 1, size, file) == size && !fclose(file));
}

char *fuzz_text(const uint8_t *data, size_t size)
{
    char *text = strndup((const char *)data, size);
    require(text);
    return text;
}

char *fuzz_split(char **rest, const char *separator)
{
    char *part = *rest, *end = part ? strstr(part, separator) : NULL;
    *rest = end ? end + strlen(separator) : NULL;
    if (end)
        *end = 0;
    return part;
}

void fuzz_prepare_settings(const omt_settings *settings)
{
    omt_settings without_files = *settings;
    omt_error error = {0};
    for (const omt_key *key = OMT_KEYS; key->name; key++)
        if (strstr(key->name, "file"))
            require(!omt_settings_set(&without_files, key->name, "", &error));
    omt_method *method;
    fuzz_refused(omt_method_create(&method, &without_files, &error), &error);
    omt_method_destroy(&method);
}
