#include "network.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "address.h"
#include "log.h"
#include "protocol/keys.h"
#include "socket.h"

/* A full queue drops a reply, and ZeroMQ may learn that it has emptied only at every hundredth request. */
enum { QUEUED_REPLIES = 256 };

struct omt_network {
    omt_settings settings;
    omt_keys keys; /* empty without CURVE */
    void *context;
    omt_gate *gate;
};

static const char *endpoint_of(const omt_settings *settings, omt_door door)
{
    const char *endpoints[OMT_DOORS] = {[OMT_DOOR_FRAMES] = settings->network.frames,
                                        [OMT_DOOR_MAPS] = settings->network.maps,
                                        [OMT_DOOR_CONTROL] = settings->network.control};
    return endpoints[door];
}

static bool connects(const omt_settings *settings, omt_door door)
{
    return door == OMT_DOOR_FRAMES && settings->network.frames_mode == OMT_MODE_CONNECT;
}

static bool is_exempt(const omt_settings *settings, omt_door door)
{
    int unprotected = settings->access.unprotected;
    return unprotected == OMT_UNPROTECTED_ALL ||
           (unprotected == OMT_UNPROTECTED_FRAMES && door == OMT_DOOR_FRAMES);
}

static bool starts_with(const char *text, const char *start)
{
    return !strncmp(text, start, strlen(start));
}

/* Of a tcp:// or ipc:// endpoint. In tcp://SOURCE;ADDRESS, ZeroMQ binds the second. */
static bool is_local(const char *endpoint)
{
    if (starts_with(endpoint, "ipc://"))
        return true;
    char host[OMT_HOST_BYTES];
    const char *port = omt_address_split(endpoint + strlen("tcp://"), host);
    if (!port || *port != ':' || strchr(port, ';'))
        return false;
    omt_address address;
    return !strcmp(host, "lo") || (omt_address_from_ip(&address, host) && omt_address_is_loopback(&address));
}

static int check_endpoint(const omt_settings *settings, omt_door door, omt_error *error)
{
    const char *endpoint = endpoint_of(settings, door);
    if (!(starts_with(endpoint, "tcp://") || starts_with(endpoint, "ipc://")) ||
        (!connects(settings, door) && starts_with(endpoint, "tcp://localhost:")))
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s: cannot use '%.200s'; write an endpoint such as tcp://127.0.0.1:5740 or "
                        "ipc:///run/omt/frames",
                        omt_door_name(door), endpoint);
    if (is_local(endpoint) || connects(settings, door) || settings->access.key_file[0] ||
        is_exempt(settings, door))
        return 0;
    return OMT_FAIL(error, OMT_EINVAL,
                    "%s = %.200s would let anyone on the network in; set access.key_file and "
                    "access.allowed_dir, or accept that with access.unprotected = %s",
                    omt_door_name(door), endpoint, door == OMT_DOOR_FRAMES ? "frames" : "all");
}

static int read_keys(omt_keys *keys, const omt_access_settings *access, omt_error *error)
{
    if (!access->key_file[0] != !access->allowed_dir[0])
        return OMT_FAIL(error, OMT_EINVAL, "access.key_file and access.allowed_dir go together; set both");
    if (!access->key_file[0])
        return 0;
    if (access->unprotected == OMT_UNPROTECTED_ALL)
        return OMT_FAIL(error, OMT_EINVAL,
                        "access.unprotected = all would leave access.key_file unused; remove one of the two");
    struct stat status;
    int err = omt_keys_read(keys, access->key_file, true, error);
    if (!err && !stat(access->key_file, &status) && status.st_mode & S_IROTH)
        err = OMT_FAIL(error, OMT_EINVAL, "every user may read %s; forbid that with chmod o-r",
                       access->key_file);
    if (err)
        omt_error_prefix(error, "access.key_file");
    else if ((err = omt_gate_check_keys(access->allowed_dir, error)))
        omt_error_prefix(error, "access.allowed_dir");
    return err;
}

static int check(const omt_settings *settings, omt_keys *keys, omt_error *error)
{
    int err = read_keys(keys, &settings->access, error);
    for (omt_door door = 0; !err && door < OMT_DOORS; door++)
        err = check_endpoint(settings, door, error);
    return err;
}

int omt_network_check(const omt_settings *settings, omt_error *error)
{
    return check(settings, &(omt_keys){0}, error);
}

int omt_network_open(omt_network **out, const omt_settings *settings, omt_error *error)
{
    omt_network *network = *out = calloc(1, sizeof *network);
    if (!network)
        return OMT_FAIL_MEMORY(error);
    network->settings = *settings;
    int err = check(settings, &network->keys, error);
    if (!err) {
        network->context = zmq_ctx_new();
        err = omt_gate_open(&network->gate, network->context, settings->access.allowed_dir, error);
    }
    if (err)
        omt_network_close(out);
    return err;
}

static bool protect(const omt_network *network, void *socket, omt_door door)
{
    if (!network->keys.secret_key[0] || is_exempt(&network->settings, door))
        return true;
    return omt_socket_set(socket, ZMQ_CURVE_SERVER, 1) &&
           !zmq_setsockopt(socket, ZMQ_CURVE_SECRETKEY, network->keys.secret_key, OMT_KEY_LENGTH + 1);
}

int omt_network_open_socket(omt_network *network, void **socket, omt_door door, int type, int64_t most_bytes,
                            int most_messages, omt_error *error)
{
    const char *name = omt_door_name(door), *endpoint = endpoint_of(&network->settings, door);
    if (!(*socket = zmq_socket(network->context, type)) || !omt_gate_guard(*socket, door) ||
        !protect(network, *socket, door))
        return OMT_FAIL(error, OMT_EIO, "%s: cannot make the socket: %s", name, zmq_strerror(errno));
    omt_socket_set(*socket, ZMQ_LINGER, 0);
    omt_socket_set(*socket, ZMQ_SNDHWM, type == ZMQ_XPUB ? most_messages : QUEUED_REPLIES);
    omt_socket_set(*socket, ZMQ_RCVHWM, most_messages);
    omt_socket_set(*socket, ZMQ_TCP_KEEPALIVE, 1);
    omt_socket_set(*socket, ZMQ_IPV6, strchr(endpoint, '[') != NULL);
    zmq_setsockopt(*socket, ZMQ_MAXMSGSIZE, &most_bytes, sizeof most_bytes);
    bool connecting = connects(&network->settings, door);
    if ((connecting ? zmq_connect : zmq_bind)(*socket, endpoint))
        return OMT_FAIL(error, OMT_EIO, "%s: cannot %s '%s': %s; %s", name,
                        connecting ? "connect to" : "listen on", endpoint, zmq_strerror(errno),
                        errno == EADDRINUSE ? "stop the program that has the port, or choose another"
                                            : "write an endpoint such as tcp://127.0.0.1:5740");
    char actual[OMT_MAX_TEXT] = "";
    zmq_getsockopt(*socket, ZMQ_LAST_ENDPOINT, actual, &(size_t){sizeof actual});
    omt_log("%s is %s", name, connecting ? endpoint : actual);
    if (!connecting && !is_local(endpoint) && is_exempt(&network->settings, door))
        omt_log_warning("%s takes no keys, and is open to the network", name);
    return 0;
}

int omt_network_count_peers(omt_network *network, omt_door door)
{
    return omt_gate_count(network->gate, door);
}

void omt_network_close(omt_network **network)
{
    if (!*network)
        return;
    while ((*network)->context && zmq_ctx_term((*network)->context) && errno == EINTR)
        continue;
    omt_gate_destroy(&(*network)->gate);
    free(*network);
    *network = NULL;
}
