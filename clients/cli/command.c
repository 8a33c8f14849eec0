#include "command.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/number.h"

const char *omt_option_text(const omt_arguments *arguments, const char *name)
{
    for (int i = arguments->given_count - 1; i >= 0; i--)
        if (!strcmp(arguments->given[i].option->name, name))
            return arguments->given[i].value;
    return NULL;
}

const char **omt_option_list(const omt_arguments *arguments, const char *name, int *count)
{
    const char **values = calloc(arguments->given_count + 1, sizeof *values);
    *count = 0;
    for (int i = 0; values && i < arguments->given_count; i++)
        if (!strcmp(arguments->given[i].option->name, name))
            values[(*count)++] = arguments->given[i].value;
    return values;
}

int omt_option_require(const omt_arguments *arguments, const char *name, const char **value, omt_error *error)
{
    const char *text = omt_option_text(arguments, name);
    if (value)
        *value = text;
    return text ? 0 : OMT_FAIL(error, OMT_EUSAGE, "--%s is required", name);
}

int omt_option_check_form(const omt_arguments *arguments, const char *form, const char *const *names,
                          omt_error *error)
{
    for (int i = 0; i < arguments->given_count; i++) {
        const char *given = arguments->given[i].option->name, *const *name = names;
        while (*name && strcmp(*name, given) != 0)
            name++;
        if (!*name)
            return OMT_FAIL(error, OMT_EUSAGE, "--%s does not apply to '%s'", given, form);
    }
    return 0;
}

int omt_option_number(const omt_arguments *arguments, const char *name, double *value, omt_error *error)
{
    const char *text = omt_option_text(arguments, name);
    if (text && (omt_number_parse(text, strlen(text), value, error) || !(*value > 0)))
        return OMT_FAIL(error, OMT_EUSAGE, "--%s needs a positive number, not '%.40s'", name, text);
    return 0;
}

int omt_option_count(const omt_arguments *arguments, const char *name, int *value, omt_error *error)
{
    double number = NAN;
    if (omt_option_number(arguments, name, &number, error) || number > INT_MAX || number > floor(number))
        return OMT_FAIL(error, OMT_EUSAGE, "--%s needs a whole number from 1 on, not '%.40s'", name,
                        omt_option_text(arguments, name));
    if (!isnan(number))
        *value = (int)number;
    return 0;
}

int omt_option_choice(const omt_arguments *arguments, omt_stack_choice *choice, omt_error *error)
{
    *choice = (omt_stack_choice){.all_pages = omt_option_text(arguments, "all-pages") != NULL};
    bool failed = omt_option_count(arguments, "channel", &choice->channel, error) ||
                  omt_option_count(arguments, "z", &choice->z, error) ||
                  omt_option_count(arguments, "position", &choice->position, error);
    return failed ? OMT_EUSAGE : 0;
}

int omt_option_check_target(const omt_arguments *arguments, const char *path, omt_error *error)
{
    if (path && !omt_option_text(arguments, "force") && !access(path, F_OK))
        return OMT_FAIL(error, OMT_EEXIST, "%s exists already; choose another name, or add --force", path);
    return 0;
}
