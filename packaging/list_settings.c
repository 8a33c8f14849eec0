/* Prints a line for each setting, with tabs between its name, default, choices and range. */
#include <stdio.h>

#include "base/settings_keys.h"

static void print_range(const omt_key *key)
{
    if (key->kind == OMT_KEY_NUMBER)
        printf("a number from %g to %g", key->low, key->high);
    else if (key->kind == OMT_KEY_LIST)
        printf("a list of numbers from %g to %g", key->low, key->high);
    else if (key->kind == OMT_KEY_COUNT)
        printf("a whole number from %.0f to %.0f", key->low, key->high);
    else if (key->kind == OMT_KEY_TEXT)
        printf("text");
}

int main(void)
{
    for (const omt_key *key = OMT_KEYS; key->name; key++) {
        printf("%s\t%s\t%s\t", key->name, key->fallback ? key->fallback : "", key->words ? key->words : "");
        print_range(key);
        putchar('\n');
    }
    return fflush(stdout) != 0;
}
