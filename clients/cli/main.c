/* Finds the subcommand, parses its command line, and turns its outcome into an exit status. */
#include <errno.h>
#include <getopt.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "base/heap.h"
#include "command.h"
#include "io/figure/canvas.h"
#include "io/settings_file.h"
#include "terminal.h"

enum { ANSWERED = 1, FIRST_OPTION = 256 };
enum { CONFIG, SET, HELP, VERSION, COMMON_OPTIONS };

static const omt_option COMMON[COMMON_OPTIONS] = {{"config", "FILE", "read settings from an INI file"},
                                                  {"set", "section.key=value", "override one setting"},
                                                  {"help", NULL, "show this help"},
                                                  {"version", NULL, "show the version"}};

static const omt_subcommand *const COMMANDS[] = {
    &OMT_RECONSTRUCT, &OMT_INSPECT,  &OMT_PATTERN, &OMT_SIMULATE, &OMT_DESIGN,
    &OMT_CALIBRATE,   &OMT_VALIDATE, &OMT_REPLAY,  &OMT_WATCH,    &OMT_STATUS,
    &OMT_REFERENCE,   &OMT_SET,      &OMT_RECORD,  &OMT_KEYGEN,   NULL};

static const omt_option *option_at(const omt_subcommand *command, int index)
{
    if (index < COMMON_OPTIONS)
        return &COMMON[index];
    return command && command->options[index - COMMON_OPTIONS].name
               ? &command->options[index - COMMON_OPTIONS]
               : NULL;
}

static void print_option(const omt_option *option)
{
    int used = printf("  --%s %s", option->name, option->value ? option->value : "");
    printf("%*s%s\n", used < 25 ? 27 - used : 2, "", option->help);
}

static void print_help(const omt_subcommand *command)
{
    if (command) {
        printf("usage: omt %s %s\n\n%s.\n\n", command->name, command->usage, command->summary);
        if (command->details)
            printf("%s\n\n", command->details);
        for (const omt_option *option = command->options; option->name; option++)
            print_option(option);
    } else {
        puts("usage: omt COMMAND [OPTION]...\n\nDiffusion maps from striped illumination.\n");
        for (const omt_subcommand *const *each = COMMANDS; *each; each++)
            printf("  %-13s%s\n", (*each)->name, (*each)->summary);
        puts("\n'omt COMMAND --help' says more. Every command takes:");
    }
    for (int i = 0; i < COMMON_OPTIONS; i++)
        print_option(&COMMON[i]);
}

/* getopt_long also takes the start of a name, which a later option could make ambiguous. */
static bool is_spelt_out(const char *word, const omt_option *option)
{
    return strcspn(word, "=") == strlen("--") + strlen(option->name);
}

/* Returns the index of the option that getopt_long has just found. */
static int identify(const omt_subcommand *command, int found, char **argv, omt_error *error)
{
    if (found == 'h')
        return HELP;
    if (found == '?' && optopt && optopt < FIRST_OPTION)
        return OMT_FAIL(error, OMT_EUSAGE, "unknown option -%c; options start with two dashes", optopt);
    const char *word = argv[optind - (optarg == argv[optind - 1] ? 2 : 1)];
    int index = (found < FIRST_OPTION ? optopt : found) - FIRST_OPTION;
    if (index < 0)
        return OMT_FAIL(error, OMT_EUSAGE, "unknown option %.60s", word);
    const omt_option *option = option_at(command, index);
    if (!is_spelt_out(word, option))
        return OMT_FAIL(error, OMT_EUSAGE, "unknown option %.60s; did you mean --%s?", word, option->name);
    if (found < FIRST_OPTION)
        return OMT_FAIL(error, OMT_EUSAGE, "--%s %s value", option->name,
                        option->value ? "needs a" : "takes no");
    return index;
}

/* Without a command it stops at the first operand, which names one. optind then points at the operands. */
static int parse_options(const omt_subcommand *command, int argc, char **argv, omt_arguments *arguments,
                         omt_error *error)
{
    struct option known[COMMON_OPTIONS + OMT_MAX_OPTIONS] = {0};
    for (int i = 0; option_at(command, i); i++)
        known[i] = (struct option){option_at(command, i)->name, option_at(command, i)->value != NULL, NULL,
                                   FIRST_OPTION + i};
    optind = opterr = 0;
    for (int found; (found = getopt_long(argc, argv, command ? "h" : "+h", known, NULL)) != -1;) {
        int index = identify(command, found, argv, error);
        if (index < 0)
            return index;
        if (index == HELP)
            print_help(command);
        if (index == VERSION)
            puts("omt " OMT_VERSION);
        if (index == HELP || index == VERSION)
            return ANSWERED;
        if (index >= COMMON_OPTIONS)
            arguments->given[arguments->given_count++] =
                (omt_given){option_at(command, index), optarg ? optarg : ""};
        else if (!omt_settings_note(&arguments->sources, index == CONFIG, optarg))
            return OMT_FAIL(error, OMT_EUSAGE, "--%s is given too often", COMMON[index].name);
    }
    return 0;
}

static int dispatch(int argc, char **argv, omt_arguments *arguments, const omt_subcommand **command,
                    omt_error *error)
{
    int err = parse_options(NULL, argc, argv, arguments, error);
    if (err)
        return err;
    if (optind == argc)
        return OMT_FAIL(error, OMT_EUSAGE, "a command is required");
    argc -= optind;
    argv += optind;
    for (const omt_subcommand *const *each = COMMANDS; *each; each++)
        if (!strcmp((*each)->name, argv[0]))
            *command = *each;
    if (!*command)
        return OMT_FAIL(error, OMT_EUSAGE, "unknown command '%.60s'", argv[0]);
    if ((err = parse_options(*command, argc, argv, arguments, error)))
        return err;
    arguments->operands = (const char *const *)argv + optind;
    arguments->operand_count = argc - optind;
    if (arguments->operand_count < (*command)->fewest_operands ||
        arguments->operand_count > (*command)->most_operands)
        return OMT_FAIL(error, OMT_EUSAGE, "usage: omt %s %s", (*command)->name, (*command)->usage);
    err = omt_settings_load(&arguments->settings, &arguments->sources, error);
    return err ? err : (*command)->run(arguments, error);
}

int main(int argc, char **argv)
{
    signal(SIGXFSZ, SIG_IGN);
    omt_interrupt_catch();
    omt_heap_keep_pages();
    omt_error error;
    const omt_subcommand *command = NULL;
    omt_arguments arguments = {.given = calloc(argc, sizeof(omt_given))};
    int err = arguments.given ? dispatch(argc, argv, &arguments, &command, &error) : OMT_FAIL_MEMORY(&error);
    if (err >= 0 && (fflush(stdout) || ferror(stdout)))
        err = OMT_FAIL(&error, OMT_EIO, "cannot write the output: %s", strerror(errno));
    free(arguments.given);
    omt_canvas_release_fonts();
    if (err >= 0)
        return 0;
    omt_print_note("omt: error", error.text);
    if (err != OMT_EUSAGE)
        return 1;
    fprintf(stderr, "Try 'omt %s%s--help'.\n", command ? command->name : "", command ? " " : "");
    return 2;
}
