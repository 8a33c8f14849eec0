/* Natural order of texts. */
#include "natural_order.h"

#include <ctype.h>
#include <string.h>

typedef struct {
    const char *at, *end;
} cursor;

/* Moves past a run of digits. Returns how many of them count, which leading zeros do not. */
static size_t pass_number(cursor *text)
{
    while (text->at < text->end && *text->at == '0')
        text->at++;
    const char *start = text->at;
    while (text->at < text->end && isdigit((unsigned char)*text->at))
        text->at++;
    return text->at - start;
}

static int compare_numbers(cursor *a, cursor *b)
{
    size_t a_digits = pass_number(a), b_digits = pass_number(b);
    if (a_digits != b_digits)
        return a_digits < b_digits ? -1 : 1;
    return memcmp(a->at - a_digits, b->at - b_digits, a_digits);
}

/* A slash ranks first, so that the files of one folder stay together. */
static int rank(char c)
{
    return c == '/' ? 0 : tolower((unsigned char)c);
}

int omt_natural_compare(const char *a, size_t a_length, const char *b, size_t b_length)
{
    cursor left = {a, a + a_length}, right = {b, b + b_length};
    while (left.at < left.end && right.at < right.end) {
        int order = isdigit((unsigned char)*left.at) && isdigit((unsigned char)*right.at)
                        ? compare_numbers(&left, &right)
                        : rank(*left.at++) - rank(*right.at++);
        if (order)
            return order;
    }
    return (left.at < left.end) - (right.at < right.end);
}
