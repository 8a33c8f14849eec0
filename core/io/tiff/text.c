/* Keys, numbers and units in metadata. */
#include "text.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/number.h"

enum { INCH_UM = 25400, CENTIMETRE_UM = 10000 };

bool omt_tiff_text_value(const char *text, const char *key, char *value, size_t size)
{
    value[0] = '\0';
    for (const char *at = strstr(text, key); at; at = strstr(at + 1, key)) {
        const char *rest = at + strlen(key);
        rest += strspn(rest, " ");
        if (*rest != '=' || (at > text && !strchr("\r\n.", at[-1])))
            continue;
        rest += 1 + strspn(rest + 1, " ");
        size_t length = strcspn(rest, "\r\n");
        while (length && rest[length - 1] == ' ')
            length--;
        snprintf(value, size, "%.*s", (int)length, rest);
        return true;
    }
    return false;
}

double omt_tiff_parse_number(const char *text)
{
    double value;
    omt_error ignored;
    return text && !omt_number_parse(text, strlen(text), &value, &ignored) ? value : NAN;
}

double omt_tiff_text_number(const char *text, const char *key)
{
    char value[64];
    omt_tiff_text_value(text, key, value, sizeof value);
    if (!strcmp(value, "true") || !strcmp(value, "false"))
        return value[0] == 't';
    return omt_tiff_parse_number(value);
}

int omt_tiff_axis_size(double number)
{
    return number >= 1 ? (int)fmin(number, INT_MAX) : 1;
}

double omt_tiff_unit_um(const char *name)
{
    /* The micro sign comes as UTF-8, as a Greek mu, as Latin-1, and in ImageJ's escaped form. */
    static const struct {
        const char *names;
        double um;
    } UNITS[] = {
        {"|um|\xc2\xb5m|\xce\xbcm|\xb5m|\\u00B5m|\\u00b5m|\\u03BCm|\\u03bcm|micron|microns|Micron|Microns|"
         "micrometer|micrometers|micrometre|micrometres|",
         1},
        {"|pm|", 1e-6},
        {"|\xc3\x85|\xe2\x84\xab|\\u00C5|angstrom|", 1e-4},
        {"|nm|nanometer|nanometers|nanometre|nanometres|", 1e-3},
        {"|mm|millimeter|millimeters|millimetre|millimetres|", 1e3},
        {"|cm|centimeter|centimeters|centimetre|centimetres|", CENTIMETRE_UM},
        {"|in|inch|inches|", INCH_UM},
        {"|m|meter|meters|metre|metres|", 1e6},
    };
    char word[32];
    if (strchr(name, '|') || snprintf(word, sizeof word, "|%s|", name) >= (int)sizeof word)
        return NAN;
    for (size_t i = 0; i < sizeof UNITS / sizeof *UNITS; i++)
        if (strstr(UNITS[i].names, word))
            return UNITS[i].um;
    return NAN;
}

bool omt_tiff_resolution_is_default(double pixels_per_unit, double unit_um)
{
    static const double USUAL_DPI[] = {100, 120, 144, 150, 180,  192,  200,  220,  240,  288,  300, 350,
                                       360, 400, 600, 720, 1200, 1440, 2400, 2880, 3600, 4800, 9600};
    if (unit_um != INCH_UM && unit_um != CENTIMETRE_UM)
        return false;
    double dpi = pixels_per_unit * INCH_UM / unit_um;
    if (dpi < 100 || (unit_um == INCH_UM && dpi < 1200 && fabs(dpi - round(dpi)) < 0.02))
        return true;
    /* Per centimetre, they are often rounded to a whole number. */
    for (size_t i = 0; i < sizeof USUAL_DPI / sizeof *USUAL_DPI; i++)
        if (fabs(dpi - USUAL_DPI[i]) < (unit_um == INCH_UM ? 0.02 : 1.27))
            return true;
    return false;
}
