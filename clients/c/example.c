/* Sends a reference and a sample whose stripes have half its contrast, and prints D in the middle of the map.
 * Start the daemon with:  omtd --set tracer.tau_s=0.001 --set pattern.phases=3
 * usage: send_frames [FRAMES_ENDPOINT MAPS_ENDPOINT] */
#include <math.h>
#include <stdio.h>

#include <omt/client.h>

enum { SIDE = 128, PHASES = 3 };
static const double TURN_RAD = 6.283185307179586, PIXEL_UM = 0.1, Q_RAD_PER_UM[2] = {4, 3};

static int send_set(omt_client *client, omt_role role, double contrast, omt_error *error)
{
    uint16_t pixels[SIDE][SIDE];
    omt_frame_info info = omt_frame_info_unstated();
    info.role = role;
    info.pixel_size_um = PIXEL_UM;
    int err = 0;
    for (info.frame = 0; !err && info.frame < PHASES; info.frame++) {
        double phase = TURN_RAD * (double)info.frame / PHASES;
        for (int y = 0; y < SIDE; y++)
            for (int x = 0; x < SIDE; x++)
                pixels[y][x] = lrint(
                    1e4 *
                    (1 + contrast * cos(PIXEL_UM * (Q_RAD_PER_UM[0] * x + Q_RAD_PER_UM[1] * y) + phase)));
        err = omt_client_send(client, &(omt_image){SIDE, SIDE, OMT_UINT16, pixels}, &info, error);
    }
    return err;
}

int main(int argc, char **argv)
{
    omt_client_options options = {.frames = argc > 2 ? argv[1] : NULL, .maps = argc > 2 ? argv[2] : NULL};
    omt_client *client = NULL;
    omt_message *message = NULL;
    omt_error error;
    bool failed = omt_client_create(&client, &options, &error) ||
                  omt_client_subscribe(client, (const char *[]){"maps", NULL}, &error) ||
                  send_set(client, OMT_ROLE_REFERENCE, 0.8, &error) ||
                  send_set(client, OMT_ROLE_SAMPLE, 0.4, &error) ||
                  omt_client_receive(client, 10000, &message, &error);
    if (failed) {
        fprintf(stderr, "%s\n", error.text);
    } else {
        int rows, columns;
        const float *map = omt_message_map(message, "D", &rows, &columns);
        printf("D = %.3f um^2/s\n", map[rows / 2 * columns + columns / 2]);
    }
    omt_message_destroy(&message);
    omt_client_destroy(&client);
    return failed;
}
