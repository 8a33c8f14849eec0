/* A subcommand of `omt`, and the command line as it gets it. */
#pragma once

#include "io/settings_file.h"
#include "io/stack/stack.h"

/* Returned by a command whose arguments make no sense together: exit status 2. */
enum { OMT_EUSAGE = -100 };
enum { OMT_MAX_OPTIONS = 16 };

typedef struct {
    const char *name;
    const char *value; /* what the help calls its value; NULL for a switch */
    const char *help;
} omt_option;

typedef struct {
    const omt_option *option;
    const char *value;
} omt_given;

typedef struct {
    omt_settings_sources sources;
    omt_settings settings; /* as loaded from those */
    const char *const *operands;
    int operand_count;
    omt_given *given;
    int given_count;
} omt_arguments;

typedef struct {
    const char *name, *usage, *summary;
    const char *details; /* may be NULL */
    int fewest_operands, most_operands;
    omt_option options[OMT_MAX_OPTIONS]; /* before a NULL name */
    int (*run)(const omt_arguments *arguments, omt_error *error);
} omt_subcommand;

extern const omt_subcommand OMT_RECONSTRUCT, OMT_INSPECT, OMT_PATTERN, OMT_SIMULATE, OMT_DESIGN,
    OMT_CALIBRATE, OMT_VALIDATE, OMT_REPLAY, OMT_WATCH, OMT_STATUS, OMT_REFERENCE, OMT_SET, OMT_RECORD,
    OMT_KEYGEN;

/* clang-format off */
#define OMT_OPTION_JSON {"json", NULL, "print JSON"}
#define OMT_OPTION_FORCE {"force", NULL, "overwrite earlier output"}
#define OMT_OPTIONS_STACK                                        \
    {"channel", "N", "read only this channel, counting from 1"}, \
    {"z", "N", "read only this z plane"},                        \
    {"position", "N", "read only this stage position"},          \
    {"all-pages", NULL, "read every page in file order, whatever its axes"}
/* clang-format on */
#define OMT_STACK_OPTION_NAMES "channel", "z", "position", "all-pages"

/* The last value given for an option; "" for a switch that is on, and NULL if it was not given. */
const char *omt_option_text(const omt_arguments *arguments, const char *name);

/* Every value given for an option, in order. The caller frees the list; NULL when memory is out. */
const char **omt_option_list(const omt_arguments *arguments, const char *name, int *count);

/* Fails with OMT_EUSAGE if it was not given. `value` may be NULL. */
int omt_option_require(const omt_arguments *arguments, const char *name, const char **value,
                       omt_error *error);

/* For a command with several forms: fails with OMT_EUSAGE if an option was given that is not among the names
 * before a NULL. `form` is what the message calls it, such as "list". */
int omt_option_check_form(const omt_arguments *arguments, const char *form, const char *const *names,
                          omt_error *error);

/* These leave *value alone if the option was not given. Both need a positive value. */
int omt_option_number(const omt_arguments *arguments, const char *name, double *value, omt_error *error);
int omt_option_count(const omt_arguments *arguments, const char *name, int *value, omt_error *error);

/* Reads OMT_OPTIONS_STACK. */
int omt_option_choice(const omt_arguments *arguments, omt_stack_choice *choice, omt_error *error);

/* Fails if the file exists and --force was not given. `path` may be NULL. */
int omt_option_check_target(const omt_arguments *arguments, const char *path, omt_error *error);
