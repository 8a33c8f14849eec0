/* omt reference: manages a running daemon's references. */
#include <limits.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/name.h"
#include "pipeline/library.h"
#include "protocol/topics.h"
#include "remote.h"
#include "replay.h"
#include "terminal.h"

typedef struct {
    const char *word;
    omt_command command;
    enum { NO_OPERAND, A_NAME, FILES } operands;
    const char *options[OMT_MAX_OPTIONS]; /* the names of those that apply, before a NULL */
} action;

static const action ACTIONS[] = {
    {"list", OMT_COMMAND_REFERENCE_LIST, NO_OPERAND, {"json"}},
    {"capture", OMT_COMMAND_REFERENCE_CAPTURE, NO_OPERAND, {"json", "name", "timeout-s", "sets"}},
    {"import", OMT_COMMAND_REFERENCE_CAPTURE, FILES, {"json", "name", "timeout-s", OMT_STACK_OPTION_NAMES}},
    {"use", OMT_COMMAND_REFERENCE_USE, A_NAME, {"json"}},
    {"remove", OMT_COMMAND_REFERENCE_REMOVE, A_NAME, {"json"}},
    {"remove-dark", OMT_COMMAND_DARK_REMOVE, NO_OPERAND, {"json"}}};

static void print_reference(const json_t *reference)
{
    char taken[32];
    struct tm moment;
    time_t created = (time_t)json_number_value(json_object_get(reference, "created_s"));
    strftime(taken, sizeof taken, "%Y-%m-%d %H:%M", localtime_r(&created, &moment));
    const json_t *shape = json_object_get(reference, "shape"),
                 *patterns = json_object_get(reference, "patterns");
    printf("%c %-20s %s  %lld x %lld px of %g µm  ",
           json_is_false(json_object_get(reference, "active")) ? ' ' : '*',
           omt_json_get_text(reference, "name"), taken, json_integer_value(json_array_get(shape, 1)),
           json_integer_value(json_array_get(shape, 0)), omt_json_get_number(reference, "pixel_size_um"));
    for (size_t j = 0; j < json_array_size(patterns); j++)
        printf("%s%.4g µm at %.1f°", j ? ", " : "",
               omt_json_get_number(json_array_get(patterns, j), "period_um"),
               omt_json_get_number(json_array_get(patterns, j), "angle_deg"));
    putchar('\n');
}

static void print_list(const json_t *list)
{
    json_t *references = json_object_get(list, "references"), *cause;
    const char *name;
    for (size_t i = 0; i < json_array_size(references); i++)
        print_reference(json_array_get(references, i));
    if (omt_json_get_number(list, "dark_frames") > 0)
        printf("The offset is the mean of %.0f dark frames.\n", omt_json_get_number(list, "dark_frames"));
    fflush(stdout);
    fputs(json_array_size(references) ? "(* is in use for the samples that match it)\n"
                                      : "there are no references\n",
          stderr);
    json_object_foreach (json_object_get(list, "unreadable"), name, cause)
        omt_print_note("unreadable", json_string_value(cause));
}

/* Waits for the event that says what became of the reference. Other events may explain a timeout. */
static int await_verdict(omt_client *client, const char *name, double timeout_s, json_t **reference,
                         omt_error *error)
{
    omt_error last = {"no frames came"};
    for (double end_s = omt_clock_steady_s() + timeout_s; omt_clock_steady_s() < end_s;) {
        omt_message *message;
        int err = omt_client_receive(client, 200, &message, error);
        if (omt_interrupt_check(error) || (err && err != OMT_ETIMEOUT)) {
            omt_message_destroy(&message);
            return OMT_ECANCELED;
        }
        json_t *event = err ? NULL : json_loads(omt_message_header(message), 0, NULL);
        bool ours = json_object_get(event, "requested_name") &&
                    !strcmp(omt_json_get_text(event, "requested_name"), name);
        if (json_object_get(event, "message"))
            omt_error_set(&last, "%s", omt_json_get_text(event, "message"));
        *reference = ours ? json_incref(json_object_get(event, "reference")) : NULL;
        json_decref(event);
        omt_message_destroy(&message);
        if (ours)
            return *reference ? 0 : OMT_FAIL(error, OMT_EINVAL, "%s", last.text);
    }
    return OMT_FAIL(error, OMT_ETIMEOUT,
                    "no reference was made within %g s (%s); check the stream, or raise --timeout-s",
                    timeout_s, last.text);
}

static int import(omt_client *client, const omt_arguments *arguments, const char *name, omt_error *error)
{
    json_t *list = NULL;
    int err = omt_remote_ask(client, &(omt_request){.command = OMT_COMMAND_REFERENCE_LIST}, &list, error);
    const json_t *references = json_object_get(list, "references");
    for (size_t i = 0; i < json_array_size(references); i++)
        if (!strcmp(omt_json_get_text(json_array_get(references, i), "name"), name))
            err = OMT_FAIL(error, OMT_EEXIST, OMT_NAME_TAKEN, name);
    json_decref(list);
    return err ? err
               : omt_replay_send(client, arguments, arguments->operands + 1, arguments->operand_count - 1,
                                 OMT_ROLE_REFERENCE, name, error);
}

static int make_reference(omt_client *client, const omt_arguments *arguments, omt_request *request,
                          bool from_files, json_t **reference, omt_error *error)
{
    double timeout_s = 60;
    request->sets = 1;
    if (omt_option_number(arguments, "timeout-s", &timeout_s, error) ||
        omt_option_count(arguments, "sets", &request->sets, error))
        return OMT_EUSAGE;
    json_t *reply = NULL;
    int err = omt_client_subscribe(client, (const char *[]){OMT_TOPIC_EVENT, NULL}, error);
    if (!err)
        err = from_files ? import(client, arguments, request->name, error)
                         : omt_remote_ask(client, request, &reply, error);
    if (!err)
        err = await_verdict(client, request->name, timeout_s, reference, error);
    if (err && reply) {
        /* Left armed, the capture would take some later sample for a reference. */
        json_decref(reply);
        request->sets = 0;
        omt_remote_ask(client, request, &reply, &(omt_error){0});
    }
    json_decref(reply);
    return err;
}

/* NULL unless the operands are the word of an action, and what that takes. */
static const action *find_action(const omt_arguments *arguments)
{
    if (!arguments->operand_count)
        return &ACTIONS[0];
    int rest = arguments->operand_count - 1;
    for (const action *a = ACTIONS; a < ACTIONS + sizeof ACTIONS / sizeof *ACTIONS; a++)
        if (!strcmp(a->word, arguments->operands[0]))
            return (a->operands == FILES ? rest > 0 : rest == (a->operands == A_NAME)) ? a : NULL;
    return NULL;
}

static int make_request(const omt_arguments *arguments, const action *chosen, omt_request *request,
                        omt_error *error)
{
    const char *name =
        chosen->operands == A_NAME ? arguments->operands[1] : omt_option_text(arguments, "name");
    *request = (omt_request){.command = chosen->command};
    snprintf(request->name, sizeof request->name, "%s", name ? name : "");
    if (omt_option_check_form(arguments, chosen->word, chosen->options, error))
        return OMT_EUSAGE;
    return name ? omt_name_check(name, error) : 0;
}

static int manage(const omt_arguments *arguments, omt_error *error)
{
    const action *chosen = find_action(arguments);
    if (!chosen)
        return OMT_FAIL(error, OMT_EUSAGE, "usage: omt reference %s", OMT_REFERENCE.usage);
    bool making = chosen->command == OMT_COMMAND_REFERENCE_CAPTURE;
    void (*print)(const json_t *reply) = making ? print_reference : print_list;
    omt_request request;
    omt_client *client = NULL;
    json_t *reply = NULL;
    int err = make_request(arguments, chosen, &request, error);
    if (!err)
        err = omt_remote_connect(&arguments->settings, &client, error);
    if (!err)
        err = making ? make_reference(client, arguments, &request, chosen->operands == FILES, &reply, error)
                     : omt_remote_ask(client, &request, &reply, error);
    if (!err) {
        (omt_option_text(arguments, "json") ? omt_print_json : print)(reply);
        omt_print_warnings(json_object_get(reply, "warnings"));
    }
    json_decref(reply);
    omt_client_destroy(&client);
    return err;
}

const omt_subcommand OMT_REFERENCE = {
    .name = "reference",
    .usage = "list | capture [--sets N] | import FILE... | use NAME | remove NAME | remove-dark",
    .summary = "Manage a running daemon's zero-diffusion references",
    .details =
        "capture makes a reference of the next sample sets in the stream; import makes one of a recording.\n"
        "A sample uses the matching reference that was made or chosen last. remove-dark removes the offset "
        "that\n"
        "dark frames gave.",
    .most_operands = INT_MAX,
    .options = {{"name", "NAME", "name the new reference (default: the date and time)"},
                {"sets", "N", "how many sets to capture and average (default 1)"},
                {"timeout-s", "N", "how long to wait for the new reference (default 60)"},
                OMT_OPTION_JSON,
                OMT_OPTIONS_STACK},
    .run = manage};
