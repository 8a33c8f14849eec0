#include "omt/client.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

#include "base/clock.h"
#include "base/document.h"
#include "base/frame.h"
#include "base/frame_info.h"
#include "base/settings.h"
#include "protocol/frame_header.h"
#include "protocol/keys.h"
#include "protocol/topics.h"

enum { QUEUED_FRAMES = 4, QUEUED_MESSAGES = 64, MOST_PARTS = OMT_MAX_MAPS + 2 };
enum { CONNECT_TIMEOUT_MS = 5000, BUSY_TIMEOUT_MS = 60000 };

struct omt_client {
    omt_network_settings endpoints;
    int connect_timeout_ms, busy_timeout_ms;
    omt_keys server, own; /* empty without CURVE */
    bool plain_frames;
    void *context, *subscriber;
    /* Frames have a context of their own, since only ending one waits for its queues. */
    void *frame_context, *pusher;
};

struct omt_message {
    int count;
    char *parts[MOST_PARTS]; /* each aligned, and followed by a NUL */
    size_t sizes[MOST_PARTS];
    json_t *header;
    int64_t rows, columns;
};

static void choose_endpoint(char *endpoint, const char *given)
{
    if (given)
        snprintf(endpoint, OMT_MAX_TEXT, "%s", given);
}

static int read_keys(omt_client *client, const omt_client_options *options, omt_error *error)
{
    if (!options->server_key_file != !options->client_key_file)
        return OMT_FAIL(error, OMT_EINVAL, "server_key_file and client_key_file go together; give both");
    if (!options->server_key_file)
        return 0;
    int err = omt_keys_read(&client->server, options->server_key_file, false, error);
    return err ? err : omt_keys_read(&client->own, options->client_key_file, true, error);
}

int omt_client_create(omt_client **out, const omt_client_options *options, omt_error *error)
{
    omt_client *client = *out = calloc(1, sizeof *client);
    if (!client || !(client->context = zmq_ctx_new())) {
        omt_client_destroy(out);
        return OMT_FAIL_MEMORY(error);
    }
    omt_client_options given = options ? *options : (omt_client_options){0};
    omt_settings defaults;
    omt_settings_init(&defaults);
    client->endpoints = defaults.network;
    choose_endpoint(client->endpoints.frames, given.frames);
    choose_endpoint(client->endpoints.maps, given.maps);
    choose_endpoint(client->endpoints.control, given.control);
    client->connect_timeout_ms = given.connect_timeout_ms > 0 ? given.connect_timeout_ms : CONNECT_TIMEOUT_MS;
    client->busy_timeout_ms = given.busy_timeout_ms > 0 ? given.busy_timeout_ms : BUSY_TIMEOUT_MS;
    client->plain_frames = given.plain_frames;
    int err = read_keys(client, &given, error);
    if (err)
        omt_client_destroy(out);
    return err;
}

static void set_option(void *socket, int option, int value)
{
    zmq_setsockopt(socket, option, &value, sizeof value);
}

static void close_socket(void **socket)
{
    if (*socket)
        zmq_close(*socket);
    *socket = NULL;
}

static void end_context(void **context)
{
    while (*context && zmq_ctx_term(*context) && errno == EINTR)
        continue;
    *context = NULL;
}

void omt_client_destroy(omt_client **client)
{
    if (!*client)
        return;
    close_socket(&(*client)->pusher);
    close_socket(&(*client)->subscriber);
    end_context(&(*client)->frame_context);
    end_context(&(*client)->context);
    free(*client);
    *client = NULL;
}

static bool use_keys(const omt_client *client, void *socket, int type)
{
    return !client->own.secret_key[0] || (type == ZMQ_PUSH && client->plain_frames) ||
           (!zmq_setsockopt(socket, ZMQ_CURVE_SERVERKEY, client->server.public_key, OMT_KEY_LENGTH + 1) &&
            !zmq_setsockopt(socket, ZMQ_CURVE_PUBLICKEY, client->own.public_key, OMT_KEY_LENGTH + 1) &&
            !zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, client->own.secret_key, OMT_KEY_LENGTH + 1));
}

static int open_socket(void **socket, const omt_client *client, int type, const char *endpoint,
                       omt_error *error)
{
    *socket = zmq_socket(type == ZMQ_PUSH ? client->frame_context : client->context, type);
    if (*socket) {
        set_option(*socket, ZMQ_LINGER, 0);
        set_option(*socket, ZMQ_IMMEDIATE, type == ZMQ_PUSH);
        set_option(*socket, ZMQ_SNDHWM, type == ZMQ_PUSH ? QUEUED_FRAMES : QUEUED_MESSAGES);
        set_option(*socket, ZMQ_RCVHWM, QUEUED_MESSAGES);
        set_option(*socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL);
        if (use_keys(client, *socket, type) && !zmq_connect(*socket, endpoint))
            return 0;
    }
    omt_error_set(error, "cannot connect to '%s': %s; write an endpoint such as tcp://127.0.0.1:5740",
                  endpoint, zmq_strerror(errno));
    close_socket(socket);
    return OMT_EIO;
}

/* A signal ends the wait, so that a program can stop promptly. */
static int await(void *socket, short event, int timeout_ms, const char *endpoint, omt_error *error)
{
    int ready = zmq_poll(&(zmq_pollitem_t){.socket = socket, .events = event}, 1, timeout_ms);
    if (ready < 0)
        return OMT_FAIL(error, OMT_ECANCELED, "interrupted");
    if (!ready)
        return OMT_FAIL(error, OMT_ETIMEOUT,
                        "no answer from %s within %g s; is omtd running there, and, if it uses keys, does it "
                        "know this client's?",
                        endpoint, timeout_ms / 1000.0);
    return 0;
}

/* The daemon judges the header's values. A set of no frames betrays an `info` that was merely zeroed. */
static int check_frame(const omt_image *image, const omt_frame_info *info, omt_error *error)
{
    if ((unsigned)image->type >= OMT_PIXEL_TYPES)
        return OMT_FAIL(error, OMT_EINVAL, "%d is no pixel type; give one such as OMT_UINT16",
                        (int)image->type);
    if (!image->pixels)
        return OMT_FAIL(error, OMT_EINVAL, "the image's pixels are NULL; point them at its first row");
    if (!info || !info->set_size)
        return OMT_FAIL(
            error, OMT_EINVAL,
            "the frame's info is NULL, or its set_size 0; start it from omt_frame_info_unstated()");
    if ((unsigned)info->role >= OMT_ROLES)
        return OMT_FAIL(error, OMT_EINVAL, "%d is no role; give one such as OMT_ROLE_SAMPLE",
                        (int)info->role);
    const char *infinite = omt_frame_info_find_infinite(info);
    if (infinite)
        return OMT_FAIL(error, OMT_EINVAL,
                        "the frame's %s is infinite; give its value, or NAN to leave it unstated", infinite);
    return omt_image_check_size(image->width, image->height, image->type, error);
}

int omt_client_send(omt_client *client, const omt_image *image, const omt_frame_info *info, omt_error *error)
{
    int err = check_frame(image, info, error);
    int timeout_ms = client->pusher ? client->busy_timeout_ms : client->connect_timeout_ms;
    if (!err && !client->frame_context)
        client->frame_context = zmq_ctx_new();
    if (!err && !client->pusher)
        err = open_socket(&client->pusher, client, ZMQ_PUSH, client->endpoints.frames, error);
    if (!err)
        err = await(client->pusher, ZMQ_POLLOUT, timeout_ms, client->endpoints.frames, error);
    if (err)
        return err;
    char *header = omt_frame_header_encode(image, info);
    if (!header)
        return OMT_FAIL_MEMORY(error);
    if (zmq_send(client->pusher, header, strlen(header), ZMQ_SNDMORE | ZMQ_DONTWAIT) < 0 ||
        zmq_send(client->pusher, image->pixels, omt_image_bytes(image), ZMQ_DONTWAIT) < 0) {
        err =
            OMT_FAIL(error, OMT_EIO, "cannot send to %s: %s", client->endpoints.frames, zmq_strerror(errno));
        close_socket(&client->pusher);
    }
    free(header);
    return err;
}

/* ZeroMQ does not say whether lingering ended because the time ran out, so the clock has to tell. */
int omt_client_flush(omt_client *client, omt_error *error)
{
    if (!client->pusher)
        return 0;
    double start_s = omt_clock_steady_s();
    set_option(client->pusher, ZMQ_LINGER, client->busy_timeout_ms);
    close_socket(&client->pusher);
    end_context(&client->frame_context);
    if (1000 * (omt_clock_steady_s() - start_s) < 0.99 * client->busy_timeout_ms)
        return 0;
    return OMT_FAIL(error, OMT_ETIMEOUT, "%s did not take the last frames; is omtd still running?",
                    client->endpoints.frames);
}

static int receive_parts(void *socket, omt_message *message)
{
    int err = 0;
    for (bool more = true; more;) {
        zmq_msg_t part;
        zmq_msg_init(&part);
        bool received = zmq_msg_recv(&part, socket, ZMQ_DONTWAIT) >= 0;
        size_t size = zmq_msg_size(&part);
        char *copy = received && !err && message->count < MOST_PARTS ? malloc(size + 1) : NULL;
        if (copy) {
            memcpy(copy, zmq_msg_data(&part), size);
            copy[size] = 0;
            message->parts[message->count] = copy;
            message->sizes[message->count++] = size;
        }
        err = copy ? 0 : OMT_EIO;
        more = received && zmq_msg_more(&part);
        zmq_msg_close(&part);
    }
    return err;
}

static bool maps_are_whole(omt_message *message, omt_error *error)
{
    bool whole = message->count == 2 ||
                 (!omt_document_shape(message->header, &message->rows, &message->columns, error) &&
                  !omt_image_check_size(message->columns, message->rows, OMT_UINT8, error) &&
                  json_array_size(json_object_get(message->header, "maps")) == (size_t)message->count - 2);
    for (int i = 2; whole && i < message->count; i++)
        whole = message->sizes[i] == message->rows * message->columns * sizeof(float);
    return whole;
}

/* `header` is the number of the part that holds the JSON. */
static int receive(void *socket, int timeout_ms, const char *endpoint, int header, omt_message **out,
                   omt_error *error)
{
    *out = NULL;
    int err = await(socket, ZMQ_POLLIN, timeout_ms, endpoint, error);
    if (err)
        return err;
    omt_message *message = *out = calloc(1, sizeof *message);
    if (!message)
        return OMT_FAIL_MEMORY(error);
    if (!receive_parts(socket, message) && message->count > header)
        message->header = json_loadb(message->parts[header], message->sizes[header], 0, NULL);
    if (json_is_object(message->header) && (!header || maps_are_whole(message, error)))
        return 0;
    omt_message_destroy(out);
    return OMT_FAIL(error, OMT_EINVAL, "%s sent a message that omtd would not; check the port", endpoint);
}

int omt_client_subscribe(omt_client *client, const char *const *topics, omt_error *error)
{
    close_socket(&client->subscriber);
    int err = open_socket(&client->subscriber, client, ZMQ_SUB, client->endpoints.maps, error);
    if (err)
        return err;
    /* Subscriptions arrive in order, and the daemon answers one to "status". */
    for (; *topics; topics++)
        zmq_setsockopt(client->subscriber, ZMQ_SUBSCRIBE, *topics, strlen(*topics));
    zmq_setsockopt(client->subscriber, ZMQ_SUBSCRIBE, OMT_TOPIC_STATUS, strlen(OMT_TOPIC_STATUS));
    for (bool confirmed = false; !err && !confirmed;) {
        omt_message *message;
        err = omt_client_receive(client, client->connect_timeout_ms, &message, error);
        confirmed = !err && !strcmp(omt_message_topic(message), OMT_TOPIC_STATUS);
        omt_message_destroy(&message);
    }
    zmq_setsockopt(client->subscriber, ZMQ_UNSUBSCRIBE, OMT_TOPIC_STATUS, strlen(OMT_TOPIC_STATUS));
    return err;
}

int omt_client_receive(omt_client *client, int timeout_ms, omt_message **message, omt_error *error)
{
    *message = NULL;
    if (!client->subscriber)
        return OMT_FAIL(error, OMT_EINVAL, "nothing is subscribed to; call omt_client_subscribe first");
    return receive(client->subscriber, timeout_ms, client->endpoints.maps, 1, message, error);
}

/* Each request has a socket of its own, since a REQ socket that lost a reply is stuck. */
int omt_client_request(omt_client *client, const char *request, char **reply, omt_error *error)
{
    *reply = NULL;
    void *socket;
    omt_message *message = NULL;
    int err = open_socket(&socket, client, ZMQ_REQ, client->endpoints.control, error);
    if (err)
        return err;
    zmq_send(socket, request, strlen(request), ZMQ_DONTWAIT);
    err = receive(socket, client->connect_timeout_ms, client->endpoints.control, 0, &message, error);
    close_socket(&socket);
    if (err)
        return err;
    const char *cause = json_string_value(json_object_get(message->header, "error"));
    if (json_is_true(json_object_get(message->header, "ok"))) {
        *reply = message->parts[0];
        message->parts[0] = NULL;
    } else {
        err = OMT_FAIL(error, OMT_EINVAL, "%s", cause ? cause : "the daemon refused the request");
    }
    omt_message_destroy(&message);
    return err;
}

const char *omt_message_topic(const omt_message *message)
{
    return message->parts[0];
}

const char *omt_message_header(const omt_message *message)
{
    return message->parts[1];
}

const float *omt_message_map(const omt_message *message, const char *name, int *rows, int *columns)
{
    for (int i = 2; i < message->count; i++) {
        const json_t *map = json_array_get(json_object_get(message->header, "maps"), i - 2);
        const char *found = json_string_value(json_object_get(map, "name"));
        if (found && !strcmp(found, name)) {
            *rows = (int)message->rows;
            *columns = (int)message->columns;
            return (const float *)message->parts[i];
        }
    }
    return NULL;
}

void omt_message_destroy(omt_message **message)
{
    if (!*message)
        return;
    for (int i = 0; i < (*message)->count; i++)
        free((*message)->parts[i]);
    json_decref((*message)->header);
    free(*message);
    *message = NULL;
}
