/* Checks UTF-8 as strictly as the strictest consumer: cairo refuses Unicode's noncharacters too. */
#include "utf8.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

static bool is_character(uint32_t code)
{
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    bool noncharacter = (code >= 0xfdd0 && code <= 0xfdef) || (code & 0xfffe) == 0xfffe;
    return code <= 0x10ffff && !surrogate && !noncharacter;
}

/* The bytes in the character that starts here; 0 if none does. */
static int character_length(const unsigned char *bytes)
{
    static const uint32_t SMALLEST[] = {[2] = 0x80, [3] = 0x800, [4] = 0x10000};
    if (bytes[0] < 0x80)
        return 1;
    if (bytes[0] < 0xc0 || bytes[0] >= 0xf8)
        return 0;
    int length = 2 + (bytes[0] >= 0xe0) + (bytes[0] >= 0xf0);
    uint32_t code = bytes[0] & (0x7f >> length);
    for (int i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3f);
    }
    return code >= SMALLEST[length] && is_character(code) ? length : 0;
}

/* Those from U+0080 to U+009F steer a terminal as well. */
static bool is_control(const unsigned char *bytes)
{
    return bytes[0] < ' ' || bytes[0] == 0x7f || (bytes[0] == 0xc2 && bytes[1] < 0xa0);
}

void omt_utf8_make_printable(char *text)
{
    for (unsigned char *c = (unsigned char *)text; *c;) {
        int length = is_control(c) ? 0 : character_length(c);
        if (length)
            c += length;
        else
            *c++ = '?';
    }
}

char *omt_utf8_clean(const char *text)
{
    const char *from = text ? text : "";
    char *clean = calloc(3 * strlen(from) + 1, 1), *to = clean;
    while (clean && *from) {
        int length = character_length((const unsigned char *)from);
        if (!length)
            to = stpcpy(to, "\uFFFD");
        else if (is_control((const unsigned char *)from))
            *to++ = ' ';
        else
            to = mempcpy(to, from, length);
        from += length ? length : 1;
    }
    return clean;
}
