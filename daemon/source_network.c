/* Frames from a PULL, SUB or REP socket. Their pixels stay in ZeroMQ's buffer until a worker has
 * read them. */
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "protocol/frame_header.h"
#include "socket.h"
#include "source.h"

/* ZeroMQ counts messages, not bytes, so its queue stays short and the engine's does the buffering. */
enum { QUEUED_MESSAGES = 4, KNOWN_CONNECTIONS = 64 };
static const double RECONNECT_AFTER_S = 2;

/* A descriptor is used again by the next connection. But the messages of one connection share their
 * properties, whose address stays unique for as long as we keep one of those messages. */
typedef struct {
    zmq_msg_t kept;
    const char *properties;
    int sender;
    int64_t last_use;
} connection;

typedef struct {
    omt_network *network;
    omt_network_settings settings;
    void *socket;
    double connected_s; /* when it last had a peer, or began to look for one */
    int64_t frames;
    unsigned senders;
    connection connections[KNOWN_CONNECTIONS];
} receiver;

static int identify_sender(receiver *r, zmq_msg_t *header)
{
    const char *properties = zmq_msg_gets(header, "Peer-Address");
    connection *found = r->connections;
    for (connection *c = found; found->properties != properties && c < r->connections + KNOWN_CONNECTIONS;
         c++)
        found = c->properties == properties || c->last_use < found->last_use ? c : found;
    if (found->properties != properties) {
        zmq_msg_move(&found->kept, header);
        found->properties = properties;
        found->sender = (int)(++r->senders % INT32_MAX);
    }
    found->last_use = ++r->frames;
    return found->sender;
}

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

static int make_frame(receiver *r, omt_frame *frame, zmq_msg_t parts[2], omt_error *error)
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
                         .sender = identify_sender(r, &parts[0]),
                         .perishable = r->settings.frames_socket == OMT_SOCKET_SUB,
                         .release = release_message,
                         .owner = pixels};
    frame->image.pixels = zmq_msg_data(pixels);
    return 0;
}

/* After a part that is too large, or a refused handshake, ZeroMQ never connects again by itself. */
static void keep_connected(receiver *r, bool heard)
{
    bool alone = !heard && !omt_network_count_peers(r->network, OMT_DOOR_FRAMES);
    if (alone && omt_clock_steady_s() - r->connected_s < RECONNECT_AFTER_S)
        return;
    r->connected_s = omt_clock_steady_s();
    if (alone) {
        zmq_disconnect(r->socket, r->settings.frames);
        zmq_connect(r->socket, r->settings.frames);
    }
}

static int read_frame(void *state, omt_frame *frame, int timeout_ms, omt_error *error)
{
    receiver *r = state;
    zmq_msg_t parts[2];
    int count = omt_socket_receive(r->socket, parts, 2);
    if (!count && zmq_poll(&(zmq_pollitem_t){.socket = r->socket, .events = ZMQ_POLLIN}, 1, timeout_ms) > 0)
        count = omt_socket_receive(r->socket, parts, 2);
    int status = OMT_SOURCE_NOTHING;
    if (count == 2)
        status = make_frame(r, frame, parts, error);
    else if (count)
        status = OMT_FAIL(error, OMT_EINVAL, "it has %d part%s; send two, a JSON header and then the pixels",
                          count, count == 1 ? "" : "s");
    zmq_msg_close(&parts[0]);
    zmq_msg_close(&parts[1]);
    if (count && r->settings.frames_socket == OMT_SOCKET_REP) {
        const char *reply = status ? error->text : "OK";
        zmq_send(r->socket, reply, strlen(reply), ZMQ_DONTWAIT);
    }
    if (r->settings.frames_mode == OMT_MODE_CONNECT)
        keep_connected(r, count);
    return status;
}

static void close_network(void *state)
{
    receiver *r = state;
    for (int i = 0; i < KNOWN_CONNECTIONS; i++)
        zmq_msg_close(&r->connections[i].kept);
    if (r->socket)
        zmq_close(r->socket);
    free(r);
}

int omt_source_open_network(omt_source *source, omt_network *network, const omt_settings *settings,
                            omt_error *error)
{
    static const omt_source_ops OPS = {.read = read_frame, .close = close_network};
    static const int TYPES[] = {
        [OMT_SOCKET_PULL] = ZMQ_PULL, [OMT_SOCKET_SUB] = ZMQ_SUB, [OMT_SOCKET_REP] = ZMQ_REP};
    receiver *r = malloc(sizeof *r);
    if (!r)
        return OMT_FAIL_MEMORY(error);
    *r = (receiver){.network = network, .settings = settings->network, .connected_s = omt_clock_steady_s()};
    for (int i = 0; i < KNOWN_CONNECTIONS; i++)
        zmq_msg_init(&r->connections[i].kept);
    *source = (omt_source){&OPS, r};
    int type = TYPES[settings->network.frames_socket];
    /* Twice our own limit, so that a frame just past it gets a reason and not a broken connection. */
    int err = omt_network_open_socket(network, &r->socket, OMT_DOOR_FRAMES, type,
                                      2 * (int64_t)OMT_MAX_FRAME_BYTES, QUEUED_MESSAGES, error);
    if (!err && type == ZMQ_SUB)
        zmq_setsockopt(r->socket, ZMQ_SUBSCRIBE, "", 0);
    return err;
}
