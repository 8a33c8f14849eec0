/* The two ends of a stream of frames. All times are by the steady clock.
 *
 * bench_stream send ENDPOINT FRAMES SAMPLE RATE prints the time at which it began. Each header's time_s is
 * that at which its set's last frame is due. A rate of 0 is as fast as they are taken.
 *
 * bench_stream sink ENDPOINT FRAMES prints the time at which the last had come. */
#include <zmq.h>

#include "base/clock.h"
#include "base/heap.h"
#include "pool.h"

enum { QUEUED_MESSAGES = 4 };

static int send_frames(void *socket, pool *frames, long count, double rate_fps)
{
    zmq_poll(&(zmq_pollitem_t){.socket = socket, .events = ZMQ_POLLOUT}, 1, -1);
    double start_s = omt_clock_steady_s(), interval_s = rate_fps > 0 ? 1 / rate_fps : 0;
    printf("%.6f\n", start_s);
    for (long number = 0; number < count; number++) {
        omt_image image = pool_next(frames);
        long last = (number / frames->set_size + 1) * frames->set_size - 1;
        char header[256];
        int length = snprintf(header, sizeof header,
                              "{\"htype\": \"array-1.0\", \"shape\": [%d, %d], \"type\": \"%s\", \"frame\": "
                              "%ld, \"time_s\": %.6f}",
                              image.height, image.width, omt_pixel_name(image.type), number,
                              start_s + (double)last * interval_s);
        omt_clock_sleep_s(start_s + (double)number * interval_s - omt_clock_steady_s());
        if (zmq_send(socket, header, length, ZMQ_SNDMORE) < 0 ||
            zmq_send_const(socket, image.pixels, omt_image_bytes(&image), 0) < 0)
            return 1;
    }
    return 0;
}

static int receive_frames(void *socket, long count)
{
    zmq_msg_t part;
    zmq_msg_init(&part);
    for (long parts = 0; parts < 2 * count; parts++)
        if (zmq_msg_recv(&part, socket, 0) < 0)
            return 1;
    printf("%.6f\n", omt_clock_steady_s());
    return zmq_msg_close(&part);
}

int main(int argc, char **argv)
{
    bool sending = argc == 6 && !strcmp(argv[1], "send");
    if (!sending && argc != 4)
        return 2;
    omt_heap_keep_pages();
    pool frames = {0};
    omt_error error;
    if (sending && pool_load(&frames, argv[4], &error)) {
        fprintf(stderr, "%s\n", error.text);
        pool_clear(&frames);
        return 1;
    }
    void *context = zmq_ctx_new(), *socket = zmq_socket(context, sending ? ZMQ_PUSH : ZMQ_PULL);
    zmq_setsockopt(socket, sending ? ZMQ_SNDHWM : ZMQ_RCVHWM, &(int){QUEUED_MESSAGES}, sizeof(int));
    zmq_setsockopt(socket, ZMQ_IMMEDIATE, &(int){1}, sizeof(int));
    long count = strtol(argv[3], NULL, 10);
    int failed =
        sending ? zmq_connect(socket, argv[2]) || send_frames(socket, &frames, count, strtod(argv[5], NULL))
                : zmq_bind(socket, argv[2]) || receive_frames(socket, count);
    zmq_close(socket);
    zmq_ctx_term(context);
    pool_clear(&frames);
    return failed;
}
