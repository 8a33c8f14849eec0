/* Frames from a PULL socket. Their pixels stay in ZeroMQ's buffer until a worker has read them. */
#include <stdlib.h>

#include "protocol/frame_header.h"
#include "socket.h"
#include "source.h"

/* ZeroMQ counts messages, not bytes, so its queue stays short and the engine's does the buffering. */
enum { QUEUED_MESSAGES = 4 };

static void release_message(void *owner)
{
    zmq_msg_close(owner);
    free(owner);
}

static void swap_bytes(unsigned char *bytes, size_t length, size_t pixel_bytes)
{
    for (unsigned char *pixel = bytes; pixel < bytes + length; pixel += pixel_bytes)
        for (size_t low = 0, high = pixel_bytes - 1; low < high; low++, high--) {
            unsigned char kept = pixel[low];
            pixel[low] = pixel[high];
            pixel[high] = kept;
        }
}

static int make_frame(omt_frame *frame, zmq_msg_t parts[2], omt_error *error)
{
    omt_frame_header header;
    int err = omt_frame_header_parse(&header, zmq_msg_data(&parts[0]), zmq_msg_size(&parts[0]),
                                     zmq_msg_size(&parts[1]), error);
    if (err)
        return err;
    zmq_msg_t *pixels = malloc(sizeof *pixels);
    if (!pixels)
        return OMT_FAIL_MEMORY(error);
    zmq_msg_init(pixels);
    zmq_msg_move(pixels, &parts[1]);
    if (header.big_endian)
        swap_bytes(zmq_msg_data(pixels), zmq_msg_size(pixels), omt_pixel_bytes(header.image.type));
    *frame = (omt_frame){.image = header.image,
                         .info = header.info,
                         .sender = zmq_msg_get(&parts[0], ZMQ_SRCFD),
                         .release = release_message,
                         .owner = pixels};
    frame->image.pixels = zmq_msg_data(pixels);
    return 0;
}

static int read_frame(void *socket, omt_frame *frame, int timeout_ms, omt_error *error)
{
    zmq_msg_t parts[2];
    int count = omt_socket_receive(socket, parts, 2);
    if (!count && zmq_poll(&(zmq_pollitem_t){.socket = socket, .events = ZMQ_POLLIN}, 1, timeout_ms) > 0)
        count = omt_socket_receive(socket, parts, 2);
    int status = OMT_SOURCE_NOTHING;
    if (count == 2)
        status = make_frame(frame, parts, error);
    else if (count)
        status = OMT_FAIL(error, OMT_EINVAL, "it has %d part%s; send two, a JSON header and then the pixels",
                          count, count == 1 ? "" : "s");
    zmq_msg_close(&parts[0]);
    zmq_msg_close(&parts[1]);

    return status;
}

static void close_network(void *socket)
{
    if (socket)
        zmq_close(socket);
}

int omt_source_open_network(omt_source *source, omt_network *network, const omt_settings *settings,
                            omt_error *error)
{
    static const omt_source_ops OPS = {.read = read_frame, .close = close_network};
    *source = (omt_source){&OPS, NULL};
    /* Twice our own limit, so that a frame just past it gets a reason and not a broken connection. */
    return omt_socket_bind(&source->state, network, ZMQ_PULL, "network.frames", settings->network.frames,
                           2 * (int64_t)OMT_MAX_FRAME_BYTES, QUEUED_MESSAGES, error);
}
