#include "terminal.h"

#include <math.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/clock.h"
#include "io/figure/notation.h"
#include "io/utf8.h"

/* A signal handler can reach nothing but a global. */
static atomic_bool interrupted;

static void note_interrupt(int number)
{
    (void)number;
    interrupted = true;
}

void omt_interrupt_catch(void)
{
    struct sigaction action = {.sa_handler = note_interrupt, .sa_flags = SA_RESTART | SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

int omt_interrupt_check(omt_error *error)
{
    return interrupted ? OMT_FAIL(error, OMT_ECANCELED, "interrupted") : 0;
}

int omt_progress_update(omt_progress *progress, int64_t done, omt_error *error)
{
    double now_s = omt_clock_steady_s();
    if (progress->started_s == 0)
        progress->started_s = progress->shown_s = now_s;
    bool terminal = now_s - progress->shown_s > 0.2 && isatty(STDERR_FILENO);
    if (done > 0 && (terminal || now_s - progress->shown_s > 2)) {
        double share = (double)done / (double)progress->total;
        fprintf(stderr, "%s%s: %lld of %lld (%.0f%%), %.0f s left%s", terminal ? "\r" : "", progress->what,
                (long long)done, (long long)progress->total, 100 * share,
                (now_s - progress->started_s) * (1 / share - 1), terminal ? "\033[K" : "\n");
        progress->shown_s = now_s;
        progress->visible = terminal;
    }
    return omt_interrupt_check(error);
}

void omt_progress_end(omt_progress *progress)
{
    if (progress->visible)
        fputs("\r\033[K", stderr);
    progress->visible = false;
}

static int follow(void *user, omt_role role, int64_t done, int64_t total, omt_error *error)
{
    omt_progress *progress = user;
    if (!done)
        *progress = (omt_progress){.what = role == OMT_ROLE_REFERENCE ? "reference frames" : "frames",
                                   .total = total};
    if (done < total)
        return omt_progress_update(progress, done, error);
    omt_progress_end(progress);
    return omt_interrupt_check(error);
}

omt_follower omt_progress_follow(omt_progress *progress)
{
    return (omt_follower){follow, progress};
}

void omt_print_note(const char *label, const char *text)
{
    char *clean = omt_utf8_clean(text);
    fflush(stdout);
    fprintf(stderr, "%s: %s\n", label, clean ? clean : "out of memory");
    free(clean);
}

void omt_print_warnings(const json_t *warnings)
{
    for (size_t i = 0; i < json_array_size(warnings); i++)
        omt_print_note("warning", omt_json_get_text(json_array_get(warnings, i), "message"));
}

void omt_print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2));
    putchar('\n');
}

static void print_diffusion(const json_t *summary)
{
    printf("D = %s µm²/s", omt_notation_estimate(omt_json_get_number(summary, "D_median"),
                                                 omt_json_get_number(summary, "D_median_sigma"))
                               .text);
    if (json_object_get(summary, "D_true_median"))
        printf("   true D = %s", omt_notation_number(omt_json_get_number(summary, "D_true_median"), 5).text);
    printf("   Ω = %s   valid %s", omt_notation_number(omt_json_get_number(summary, "omega"), 3).text,
           omt_notation_share(omt_json_get_number(summary, "valid_share")).text);
    const char *verdict = omt_json_get_text(json_object_get(summary, "transport"), "verdict");
    printf("%s%s\n", *verdict ? "   motion: " : "", verdict);
}

void omt_print_summary(const json_t *header)
{
    json_t *summary = json_object_get(header, "summary"), *region;
    const char *name;
    printf("set %-6.0f ", omt_json_get_number(header, "set"));
    print_diffusion(summary);
    json_object_foreach (json_object_get(summary, "regions"), name, region) {
        printf("  %-8s ", name);
        print_diffusion(region);
    }
}

void omt_print_recording(FILE *stream, const json_t *recording)
{
    double frames = omt_json_get_number(recording, "frames_lost"),
           results = omt_json_get_number(recording, "results_lost");
    fprintf(stream, "%s: %.0f frames and %.0f results, %.1f MB%s", omt_json_get_text(recording, "folder"),
            omt_json_get_number(recording, "frames_written"),
            omt_json_get_number(recording, "results_written"), omt_json_get_number(recording, "bytes") / 1e6,
            json_is_true(json_object_get(recording, "active")) ? ", so far" : "");
    if (frames + results > 0)
        fprintf(stream, "; LOST %.0f frames and %.0f results", frames, results);
    fputs(json_is_true(json_object_get(recording, "slow")) ? "; the disk is too slow\n" : "\n", stream);
}
