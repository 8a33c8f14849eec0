/* Typesets numbers and units in plain Unicode, and chooses ticks. */
#include "notation.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static void append(omt_label *label, const char *text)
{
    size_t length = strlen(label->text);
    snprintf(label->text + length, sizeof label->text - length, "%s", text);
}

/* Raises the sign and digits at the start of a text, and returns the rest. */
static const char *append_raised(omt_label *label, const char *text)
{
    static const char *const DIGITS[] = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
    if (*text == '-') {
        append(label, "⁻");
        text++;
    }
    for (; *text >= '0' && *text <= '9'; text++)
        append(label, DIGITS[*text - '0']);
    return text;
}

static void append_power(omt_label *label, const char *before, int exponent)
{
    char digits[16];
    snprintf(digits, sizeof digits, "%d", exponent);
    append(label, before);
    append(label, "10");
    append_raised(label, digits);
}

static void append_fixed(omt_label *label, double value, int decimals)
{
    char digits[48];
    snprintf(digits, sizeof digits, "%.*f", decimals > 0 ? decimals : 0, fabs(value));
    append(label, value < 0 && strpbrk(digits, "123456789") ? "−" : "");
    append(label, digits);
}

static bool starts_with_word(const char *text, const char *word)
{
    return !strncmp(text, word, strlen(word)) && !isalpha((unsigned char)text[strlen(word)]);
}

omt_label omt_notation_unit(const char *unit)
{
    omt_label label = {""};
    for (const char *c = unit; c && *c;) {
        bool at_word = c == unit || !isalpha((unsigned char)c[-1]);
        if (at_word && (starts_with_word(c, "um") || starts_with_word(c, "us"))) {
            append(&label, "µ");
            c++;
        } else if (at_word && (starts_with_word(c, "deg") || starts_with_word(c, "degrees"))) {
            append(&label, "°");
            c += strlen(starts_with_word(c, "deg") ? "deg" : "degrees");
        } else if (*c == '^' && isdigit((unsigned char)c[1 + (c[1] == '-')])) {
            c = append_raised(&label, c + 1);
        } else {
            append(&label, (char[]){*c++, 0});
        }
    }
    return label;
}

/* The power of ten of a number's first digit. */
static int decade(double value)
{
    return value == 0 ? 0 : (int)floor(log10(fabs(value)) + 1e-12);
}

/* The power of ten to factor out of numbers as large as this one. */
static int factored_power(double largest)
{
    int power = decade(largest);
    return power < -3 || power > 4 ? power : 0;
}

/* `place` is the power of ten of the last digit. */
static omt_label to_place(double value, int place, int power)
{
    omt_label label = {""};
    if (value == 0 && power)
        return (omt_label){"0"};
    append_fixed(&label, value / pow(10, power), power - place);
    if (power)
        append_power(&label, "×", power);
    return label;
}

omt_label omt_notation_number(double value, int digits)
{
    if (!isfinite(value))
        return (omt_label){"–"};
    return value == 0 ? (omt_label){"0"} : to_place(value, decade(value) - digits + 1, factored_power(value));
}

omt_label omt_notation_estimate(double value, double sigma)
{
    if (!isfinite(value) || !isfinite(sigma) || sigma <= 0)
        return omt_notation_number(value, 3);
    int power = factored_power(fmax(fabs(value), sigma)), decimals = power - decade(sigma) + 1;
    omt_label label = {""};
    if (decimals > 12) {
        label = omt_notation_number(value, 12);
        append(&label, " ± ");
        append(&label, omt_notation_number(sigma, 2).text);
        return label;
    }
    append(&label, power ? "(" : "");
    append_fixed(&label, value / pow(10, power), decimals);
    append(&label, " ± ");
    append_fixed(&label, sigma / pow(10, power), decimals);
    if (power)
        append_power(&label, ")×", power);
    return label;
}

omt_label omt_notation_share(double share)
{
    if (!isfinite(share))
        return (omt_label){"–"};
    if (share > 0 && share < 0.001)
        return (omt_label){"<0.1 %"};
    if (share > 0.999 && share < 1)
        return (omt_label){">99.9 %"};
    omt_label label = to_place(100 * share, share == 0 || share == 1 ? 0 : -1, 0);
    append(&label, " %");
    return label;
}

double omt_notation_round_down(double limit)
{
    double unit = pow(10, decade(limit)), leading = limit / unit + 1e-9;
    return unit * (leading >= 5 ? 5 : leading >= 2 ? 2 : 1);
}

static void add_tick(omt_ticks *ticks, double value, omt_label label)
{
    if (ticks->count < OMT_MAX_TICKS)
        ticks->at[ticks->count++] = (omt_tick){value, label};
}

static void linear_ticks(omt_ticks *ticks, double low, double high, int most)
{
    double step = omt_notation_round_down((high - low) / most);
    if ((high - low) / step > most)
        step = omt_notation_round_down(2.5 * step);
    double first = ceil(low / step - 1e-9), last = floor(high / step + 1e-9);
    int power = factored_power(fmax(fabs(first), fabs(last)) * step);
    for (int i = 0; i <= last - first && i < OMT_MAX_TICKS; i++)
        add_tick(ticks, (first + i) * step, to_place((first + i) * step, decade(step), power));
}

static omt_label logarithmic_label(int leading, int power, bool plain)
{
    if (plain)
        return to_place(leading * pow(10, power), power, 0);
    omt_label label = {""};
    if (leading > 1)
        append_fixed(&label, leading, 0);
    append_power(&label, leading > 1 ? "×" : "", power);
    return label;
}

static void logarithmic_ticks(omt_ticks *ticks, double low, double high, int most)
{
    double decades = log10(high) - log10(low);
    int stride = (int)ceil(decades / (most + 1));
    bool plain = low > 5e-4 && high < 2e4;
    for (int power = decade(low); power <= decade(high); power++)
        for (int leading = 1; leading <= (decades <= 8 ? 9 : 1); leading++) {
            double value = leading * pow(10, power);
            bool labelled =
                leading == 1 ? power % stride == 0 : decades < 2.2 && (leading == 2 || leading == 5);
            if (value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9) && (labelled || decades < 40))
                add_tick(ticks, value, labelled ? logarithmic_label(leading, power, plain) : (omt_label){""});
        }
}

void omt_notation_ticks(omt_ticks *ticks, double low, double high, bool logarithmic, int most)
{
    ticks->count = 0;
    if (!isnormal(high - low) || high < low)
        return;
    if (logarithmic && low > 0 && high >= 8 * low)
        logarithmic_ticks(ticks, low, high, most);
    else
        linear_ticks(ticks, low, high, most);
}
