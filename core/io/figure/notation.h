/* Numbers and units as figures print them, and the round values at which axes have ticks. */
#pragma once

#include <stdbool.h>

/* UTF-8, returned by value. */
typedef struct {
    char text[96];
} omt_label;

typedef struct {
    double value;
    omt_label label; /* empty for a minor tick */
} omt_tick;

enum { OMT_MAX_TICKS = 96 };

typedef struct {
    int count;
    omt_tick at[OMT_MAX_TICKS];
} omt_ticks;

/* "um^2/s" becomes "µm²/s", and "deg" "°". NULL counts as empty. */
omt_label omt_notation_unit(const char *unit);

/* A number to so many significant digits, with a power of ten if it is far from 1. A dash for NaN. */
omt_label omt_notation_number(double value, int digits);

/* "1.234 ± 0.056": two digits of the error, and the value to the same place. The value alone if the error
 * is not a positive number. */
omt_label omt_notation_estimate(double value, double sigma);

/* A share from 0 to 1 as a percentage that reads 0 or 100 only if it is exactly that. */
omt_label omt_notation_share(double share);

/* The largest of 1, 2 or 5 times a power of ten that is at most `limit`. */
double omt_notation_round_down(double limit);

/* Ticks from low to high, at most about `most` of them labelled. None unless low < high. */
void omt_notation_ticks(omt_ticks *ticks, double low, double high, bool logarithmic, int most);
