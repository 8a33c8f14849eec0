/* omtd's command line. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>

#include "base/heap.h"
#include "io/settings_file.h"
#include "log.h"
#include "service.h"
#include "sim/camera.h"

static void print_help(void)
{
    printf("usage: omtd [--config FILE] [--set section.key=value]... [--simulate SCENE] [--check]\n\n"
           "Takes camera frames over ZeroMQ, and publishes diffusion maps with their errors.\n\n"
           "  --config FILE            read settings from an INI file\n"
           "  --set section.key=value  override one setting\n"
           "  --simulate SCENE         use the built-in camera: %s\n"
           "  --check                  check the settings and the files that they name, and exit\n"
           "  --help                   show this help\n"
           "  --version                show the version\n",
           omt_camera_scenes());
}

static int serve(const omt_settings_sources *sources, const char *scene, bool check)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    omt_heap_keep_pages();
    omt_plan plan;
    omt_error error;
    if (omt_plan_load(&plan, sources, scene, &error) ||
        (check ? omt_service_check : omt_service_run)(&plan, &error)) {
        omt_log_error("%s", error.text);
        return 1;
    }
    if (check)
        puts("the settings are valid");
    else
        omt_log("stopped");
    return 0;
}

static int refuse(const char *problem, const char *word)
{
    omt_log_error("%s %.60s; try 'omtd --help'", problem, word);
    return 2;
}

int main(int argc, char **argv)
{
    static const struct option OPTIONS[] = {{"config", required_argument, NULL, 'c'},
                                            {"set", required_argument, NULL, 's'},
                                            {"simulate", required_argument, NULL, 'm'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'v'},
                                            {"check", no_argument, NULL, 'k'},
                                            {0}};
    omt_settings_sources sources = {0};
    const char *scene = NULL;
    bool check = false;
    opterr = 0;
    while (optind < argc) {
        const char *word = argv[optind];
        int index = -1, option = getopt_long(argc, argv, "+:h", OPTIONS, &index);
        /* getopt_long also takes the start of a name, which a later option could make ambiguous. */
        bool cut_short = index >= 0 && strcspn(word, "=") != strlen("--") + strlen(OPTIONS[index].name);
        switch (cut_short ? '?' : option) {
        case 'h':
            print_help();
            return 0;
        case 'v':
            puts("omtd " OMT_VERSION);
            return 0;
        case 'm':
            scene = optarg;
            break;
        case 'k':
            check = true;
            break;
        case 'c':
        case 's':
            if (!omt_settings_note(&sources, option == 'c', optarg))
                return refuse("too many of", option == 'c' ? "--config" : "--set");
            break;
        case ':':
            return refuse("a value must follow", word);
        default:
            return refuse(option == -1 ? "unexpected argument" : "unknown option", word);
        }
    }
    return serve(&sources, scene, check);
}
