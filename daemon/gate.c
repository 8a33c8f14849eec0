/* The requests and replies are those of ZeroMQ's authentication protocol, ZAP (RFC 27). */
#include "gate.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/settings.h"
#include "log.h"
#include "protocol/keys.h"
#include "socket.h"

enum { ZAP_ENFORCE_DOMAIN = 93 }; /* Debian's zmq.h hides this option among the drafts */
enum { VERSION, REQUEST_ID, DOMAIN, ADDRESS, IDENTITY, MECHANISM, CLIENT_KEY, PARTS }; /* of a request */
enum { KEY_BYTES = 32 };

static const struct {
    const char *name, *monitor;
    int most_clients;
} DOORS[OMT_DOORS] = {{"network.frames", "inproc://frames-monitor", 64},
                      {"network.maps", "inproc://maps-monitor", 256},
                      {"network.control", "inproc://control-monitor", 256}};

struct omt_gate {
    char allowed_dir[OMT_MAX_TEXT];
    zmq_pollitem_t items[OMT_DOORS + 1]; /* each door's monitor, and then the ZAP socket */
    atomic_int counts[OMT_DOORS];
    omt_log_limit refusals;
    pthread_t thread;
    bool started;
};

const char *omt_door_name(omt_door door)
{
    return DOORS[door].name;
}

/* Returns 0 if a file holds the key. Else it is OMT_ENOTFOUND, with no text, if the folder and all its keys
 * could be read. */
static int find_key(const char *folder, const char *key, omt_error *error)
{
    DIR *listing = opendir(folder);
    if (!listing)
        return OMT_FAIL(error, OMT_EIO, "%s: %s; make the folder, and copy each client's .key file into it",
                        folder, strerror(errno));
    int outcome = OMT_ENOTFOUND;
    for (const struct dirent *file; outcome && (file = readdir(listing));) {
        if (fnmatch("*" OMT_PUBLIC_KEY_ENDING, file->d_name, FNM_PERIOD))
            continue;
        char path[PATH_MAX];
        snprintf(path, sizeof path, "%s/%s", folder, file->d_name);
        omt_keys keys;
        int err = omt_keys_read(&keys, path, false, error);
        if (err || !strcmp(keys.public_key, key))
            outcome = err;
    }
    closedir(listing);
    return outcome;
}

int omt_gate_check_keys(const char *allowed_dir, omt_error *error)
{
    int err = find_key(allowed_dir, "", error); /* no key is empty, so it reads them all */
    return err == OMT_ENOTFOUND ? 0 : err;
}

static bool holds(zmq_msg_t *part, const char *text)
{
    return zmq_msg_size(part) == strlen(text) && !memcmp(zmq_msg_data(part), text, strlen(text));
}

/* ZeroMQ itself turns away a client whose mechanism is not the socket's. */
static int judge(omt_gate *gate, zmq_msg_t *request, omt_error *cause)
{
    for (omt_door door = 0; door < OMT_DOORS; door++)
        if (holds(&request[DOMAIN], DOORS[door].name) && gate->counts[door] > DOORS[door].most_clients)
            return OMT_FAIL(cause, OMT_ELIMIT, "it has %d clients, which is the limit; close some",
                            DOORS[door].most_clients);
    if (holds(&request[MECHANISM], "NULL"))
        return 0;
    char key[OMT_KEY_LENGTH + 1];
    if (zmq_msg_size(&request[CLIENT_KEY]) != KEY_BYTES ||
        !zmq_z85_encode(key, zmq_msg_data(&request[CLIENT_KEY]), KEY_BYTES))
        return OMT_FAIL(cause, OMT_EINVAL, "it showed no key");
    int err = find_key(gate->allowed_dir, key, cause);
    if (err == OMT_ENOTFOUND)
        omt_error_set(cause, "its key %s is in no .key file of access.allowed_dir", key);
    return err;
}

static void answer_request(omt_gate *gate)
{
    void *socket = gate->items[OMT_DOORS].socket;
    zmq_msg_t request[PARTS];
    if (omt_socket_receive(socket, request, PARTS)) {
        omt_error cause;
        bool refused = judge(gate, request, &cause);
        if (refused && omt_log_admit(&gate->refusals))
            omt_log_warning("%.*s refused a client at %.*s: %s", (int)zmq_msg_size(&request[DOMAIN]),
                            (const char *)zmq_msg_data(&request[DOMAIN]),
                            (int)zmq_msg_size(&request[ADDRESS]),
                            (const char *)zmq_msg_data(&request[ADDRESS]), cause.text);
        zmq_send(socket, "1.0", 3, ZMQ_SNDMORE);
        zmq_msg_send(&request[REQUEST_ID], socket, ZMQ_SNDMORE);
        zmq_send(socket, refused ? "400" : "200", 3, ZMQ_SNDMORE);
        for (int empty = 3; empty--;) /* the status text, the user and the metadata */
            zmq_send(socket, "", 0, empty ? ZMQ_SNDMORE : 0);
    }
    for (int i = 0; i < PARTS; i++)
        zmq_msg_close(&request[i]);
}

static void count_connections(omt_gate *gate, omt_door door)
{
    for (bool more = true; more;) {
        zmq_msg_t note;
        uint16_t event;
        if ((more = omt_socket_receive(gate->items[door].socket, &note, 1))) {
            memcpy(&event, zmq_msg_data(&note), sizeof event);
            gate->counts[door] += event == ZMQ_EVENT_DISCONNECTED ? -1 : 1;
        }
        zmq_msg_close(&note);
    }
}

static void close_sockets(omt_gate *gate)
{
    for (int i = 0; i <= OMT_DOORS; i++)
        if (gate->items[i].socket)
            zmq_close(gate->items[i].socket);
}

static void *keep_gate(void *state)
{
    omt_gate *gate = state;
    while (zmq_poll(gate->items, OMT_DOORS + 1, -1) >= 0 || errno == EINTR) {
        for (omt_door door = 0; door < OMT_DOORS; door++)
            count_connections(gate, door);
        answer_request(gate);
    }
    close_sockets(gate);
    return NULL;
}

int omt_gate_open(omt_gate **out, void *context, const char *allowed_dir, omt_error *error)
{
    omt_gate *gate = *out = calloc(1, sizeof *gate);
    if (!gate)
        return OMT_FAIL_MEMORY(error);
    snprintf(gate->allowed_dir, sizeof gate->allowed_dir, "%s", allowed_dir);
    bool ready = true;
    for (int i = 0; ready && i <= OMT_DOORS; i++) {
        void *socket = zmq_socket(context, i < OMT_DOORS ? ZMQ_PAIR : ZMQ_REP);
        gate->items[i] = (zmq_pollitem_t){.socket = socket, .events = ZMQ_POLLIN};
        ready = socket && omt_socket_set(socket, ZMQ_LINGER, 0) &&
                !(i < OMT_DOORS ? zmq_connect(socket, DOORS[i].monitor)
                                : zmq_bind(socket, "inproc://zeromq.zap.01"));
    }
    if ((gate->started = ready && !pthread_create(&gate->thread, NULL, keep_gate, gate)))
        return 0;
    close_sockets(gate);
    omt_gate_destroy(out);
    return OMT_FAIL(error, OMT_EIO, "cannot start ZeroMQ; are there too many open files or threads?");
}

bool omt_gate_guard(void *socket, omt_door door)
{
    return !zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, DOORS[door].name, strlen(DOORS[door].name)) &&
           omt_socket_set(socket, ZAP_ENFORCE_DOMAIN, 1) &&
           !zmq_socket_monitor(socket, DOORS[door].monitor,
                               ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_CONNECTED | ZMQ_EVENT_DISCONNECTED);
}

int omt_gate_count(omt_gate *gate, omt_door door)
{
    return gate->counts[door];
}

void omt_gate_destroy(omt_gate **gate)
{
    if (*gate && (*gate)->started)
        pthread_join((*gate)->thread, NULL);
    free(*gate);
    *gate = NULL;
}
