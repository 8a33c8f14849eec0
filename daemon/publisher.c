/* ZeroMQ's queues count messages, and changing their length on a live socket can crash libzmq 4.3.4. So they
 * are short, and bursts wait in a queue of our own, which counts bytes. A subscriber that keeps it waiting is
 * passed over, as patience.h decides. */
#include "publisher.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "log.h"
#include "patience.h"
#include "protocol/topics.h"
#include "socket.h"

enum {
    MOST_POSTED_BYTES = 64 << 20,
    MOST_HELD_BYTES = 1 << 30,
    QUEUED_MESSAGES = 32,
    SUBSCRIPTION_BYTES = 4096 /* also bounds the handshake */
};
enum { STATUS_INTERVAL_MS = 1000, LINGER_MS = 1000, RETRY_MS = 1 };

/* ZeroMQ sends a result's maps from where they are, and each part holds the letter until it has gone. */
typedef struct letter {
    atomic_int holders;
    const char *topic;
    char *header;
    omt_result *result; /* if not NULL, its maps go first, as a message of their own */
    size_t bytes;
    bool maps_done;
    atomic_size_t *held_bytes; /* its bytes count there from when its maps are sent; NULL before */
    struct letter *next;
} letter;

struct omt_publisher {
    void *socket;
    omt_watch watch;
    uv_async_t posted;
    uv_timer_t status_timer, retry;
    omt_patience patience;
    letter *status;           /* the one in the queue, if any */
    atomic_size_t held_bytes; /* of the results that ZeroMQ still has */
    int64_t withheld;
    json_t *(*describe)(void *user);
    void *user;

    uv_mutex_t lock;
    uv_cond_t has_room;
    letter *first, **last;
    size_t bytes;
    json_t *latest;
    double latest_s; /* when it was posted */
};

/* NULL when memory is out. */
static letter *write_letter(const char *topic, const json_t *header, omt_result *result)
{
    letter *l = calloc(1, sizeof *l);
    if (!l || !(l->header = json_dumps(header, JSON_COMPACT))) {
        omt_log_error("out of memory: a message was not published");
        free(l);
        return NULL;
    }
    atomic_init(&l->holders, 1);
    l->topic = topic;
    l->result = result ? omt_result_hold(result) : NULL;
    l->bytes = strlen(l->header) + (result ? omt_result_bytes(result) : 0);
    return l;
}

static void release_letter(void *data, void *held)
{
    (void)data;
    letter *l = held;
    if (atomic_fetch_sub(&l->holders, 1) > 1)
        return;
    if (l->held_bytes)
        *l->held_bytes -= l->bytes;
    omt_result_destroy(&l->result);
    free(l->header);
    free(l);
}

/* With `await_room`, it first waits while the queue is full; the loop, which empties it, must not. */
static void enqueue(omt_publisher *p, letter *l, bool await_room)
{
    if (!l)
        return;
    uv_mutex_lock(&p->lock);
    while (await_room && p->bytes >= MOST_POSTED_BYTES)
        uv_cond_wait(&p->has_room, &p->lock);
    *p->last = l;
    p->last = &l->next;
    p->bytes += l->bytes;
    uv_mutex_unlock(&p->lock);
    uv_async_send(&p->posted);
}

/* Releases the first letter, and returns the next one or NULL. */
static letter *dequeue(omt_publisher *p)
{
    uv_mutex_lock(&p->lock);
    letter *l = p->first, *next = l->next;
    p->first = next;
    if (!next)
        p->last = &p->first;
    p->bytes -= l->bytes;
    uv_cond_broadcast(&p->has_room);
    uv_mutex_unlock(&p->lock);
    if (l == p->status)
        p->status = NULL;
    release_letter(NULL, l);
    return next;
}

/* Sending never waits, so only a signal can make it fail, and half a message must not be left behind. */
static void send_part(omt_publisher *p, zmq_msg_t *part, bool more)
{
    while (zmq_msg_send(part, p->socket, more ? ZMQ_SNDMORE : 0) < 0 && errno == EINTR)
        continue;
    zmq_msg_close(part);
}

static bool send_text(omt_publisher *p, const char *text, bool more)
{
    while (zmq_send(p->socket, text, strlen(text), ZMQ_DONTWAIT | (more ? ZMQ_SNDMORE : 0)) < 0)
        if (errno != EINTR)
            return false;
    return true;
}

/* If a subscriber is full, a `patient` call sends nothing and returns false; else that one misses it. */
static bool send_header(omt_publisher *p, const char *topic, const char *header, bool more, bool patient)
{
    omt_socket_set(p->socket, ZMQ_XPUB_NODROP, patient);
    return send_text(p, topic, true) && send_text(p, header, more);
}

static bool send_maps(omt_publisher *p, letter *l, bool patient)
{
    if (p->held_bytes >= MOST_HELD_BYTES) {
        p->withheld++;
        return true;
    }
    if (!send_header(p, OMT_TOPIC_MAPS, l->header, true, patient))
        return false;
    l->held_bytes = &p->held_bytes;
    p->held_bytes += l->bytes;
    const omt_result *result = l->result;
    for (int i = 0; i < result->map_count; i++) {
        zmq_msg_t part;
        if (zmq_msg_init_data(&part, result->maps[i].values, omt_grid_cells(&result->grid) * sizeof(float),
                              release_letter, l))
            zmq_msg_init(&part);
        else
            atomic_fetch_add(&l->holders, 1);
        send_part(p, &part, i + 1 < result->map_count);
    }
    return true;
}

static bool send_letter(omt_publisher *p, letter *l, bool patient)
{
    if (l->result && !l->maps_done && !(l->maps_done = send_maps(p, l, patient)))
        return false;
    return send_header(p, l->topic, l->header, false, patient);
}

/* Returns whether the queue is now empty. */
static bool send_queue(omt_publisher *p)
{
    uv_mutex_lock(&p->lock);
    letter *l = p->first;
    uv_mutex_unlock(&p->lock);
    while (l) {
        if (!send_letter(p, l, true)) {
            if (omt_patience_waits(&p->patience, omt_clock_steady_s()))
                return false;
            send_letter(p, l, false);
        }
        l = dequeue(p);
        omt_patience_note_sent(&p->patience, !l);
    }
    return true;
}

static void send_posted(uv_timer_t *retry)
{
    omt_publisher *p = retry->data;
    if (!send_queue(p))
        uv_timer_start(retry, send_posted, RETRY_MS, 0);
    omt_watch_check(&p->watch);
}

static void on_posted(uv_async_t *async)
{
    send_posted(&((omt_publisher *)async->data)->retry);
}

/* One that is still in the queue serves as well. */
static void post_status(omt_publisher *p)
{
    if (p->status)
        return;
    json_t *status = p->describe(p->user);
    p->status = write_letter(OMT_TOPIC_STATUS, status, NULL);
    enqueue(p, p->status, false);
    json_decref(status);
}

static void on_status_due(uv_timer_t *timer)
{
    post_status(timer->data);
}

/* A subscription is a 1 and then a prefix of the topics that it wants. */
static void greet_subscriber(void *user)
{
    omt_publisher *p = user;
    zmq_msg_t note;
    omt_socket_receive(p->socket, &note, 1);
    const char *bytes = zmq_msg_data(&note);
    size_t size = zmq_msg_size(&note);
    if (size && bytes[0] == 1 && size - 1 <= strlen(OMT_TOPIC_STATUS) &&
        !memcmp(bytes + 1, OMT_TOPIC_STATUS, size - 1))
        post_status(p);
    zmq_msg_close(&note);
}

int omt_publisher_open(omt_publisher **out, uv_loop_t *loop, omt_network *network,
                       json_t *(*describe)(void *user), void *user, omt_error *error)
{
    omt_publisher *p = *out = calloc(1, sizeof *p);
    if (!p)
        return OMT_FAIL_MEMORY(error);
    p->describe = describe;
    p->user = user;
    p->last = &p->first;

    uv_mutex_init(&p->lock);
    uv_cond_init(&p->has_room);
    int err = omt_network_open_socket(network, &p->socket, OMT_DOOR_MAPS, ZMQ_XPUB, SUBSCRIPTION_BYTES,
                                      QUEUED_MESSAGES, error);
    if (err) {
        omt_publisher_destroy(out);
        return err;
    }
    omt_socket_set(p->socket, ZMQ_XPUB_VERBOSE, 1);
    omt_socket_set(p->socket, ZMQ_LINGER, LINGER_MS);
    uv_async_init(loop, &p->posted, on_posted);
    uv_timer_init(loop, &p->retry);
    uv_timer_init(loop, &p->status_timer);
    p->posted.data = p->status_timer.data = p->retry.data = p;
    uv_timer_start(&p->status_timer, on_status_due, STATUS_INTERVAL_MS, STATUS_INTERVAL_MS);
    omt_watch_start(&p->watch, loop, p->socket, greet_subscriber, p);
    return 0;
}

static void keep_latest(omt_publisher *p, const json_t *header)
{
    static const char *const KEYS[] = {"sequence", "set", "reference", "summary", "warnings", "latency_s"};
    json_t *latest = json_object();
    for (size_t i = 0; i < sizeof KEYS / sizeof *KEYS; i++)
        json_object_set(latest, KEYS[i], json_object_get(header, KEYS[i]));
    uv_mutex_lock(&p->lock);
    json_decref(p->latest);
    p->latest = latest;
    p->latest_s = omt_clock_steady_s();
    uv_mutex_unlock(&p->lock);
}

void omt_publisher_post_result(omt_publisher *publisher, omt_result *result)
{
    json_t *header = omt_result_describe(result);
    omt_json_set_number(header, "latency_s", omt_clock_steady_s() - result->completed_s);
    keep_latest(publisher, header);
    enqueue(publisher, write_letter(OMT_TOPIC_SUMMARY, header, result), true);
    json_decref(header);
}

void omt_publisher_post_event(omt_publisher *publisher, const json_t *event)
{
    enqueue(publisher, write_letter(OMT_TOPIC_EVENT, event, NULL), true);
}

json_t *omt_publisher_describe(omt_publisher *publisher)
{
    uv_mutex_lock(&publisher->lock);
    json_t *latest = json_copy(publisher->latest);
    omt_json_set_number(latest, "age_s", omt_clock_steady_s() - publisher->latest_s);
    uv_mutex_unlock(&publisher->lock);
    return json_pack("{s:o?, s:I}", "latest", latest, "maps_withheld", (json_int_t)publisher->withheld);
}

static void drain(omt_publisher *p)
{
    while (!send_queue(p))
        omt_clock_sleep_s(RETRY_MS / 1000.0);
}

void omt_publisher_close(omt_publisher *publisher)
{
    drain(publisher); /* of an earlier status too */
    post_status(publisher);
    drain(publisher);
    omt_watch_close(&publisher->watch);
    uv_close((uv_handle_t *)&publisher->posted, NULL);
    uv_close((uv_handle_t *)&publisher->status_timer, NULL);
    uv_close((uv_handle_t *)&publisher->retry, NULL);
    zmq_close(publisher->socket);
    publisher->socket = NULL;
}

void omt_publisher_destroy(omt_publisher **publisher)
{
    omt_publisher *p = *publisher;
    if (!p)
        return;
    if (p->socket)
        zmq_close(p->socket);
    json_decref(p->latest);
    uv_cond_destroy(&p->has_room);
    uv_mutex_destroy(&p->lock);
    free(p);
    *publisher = NULL;
}
