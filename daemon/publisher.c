#include "publisher.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "log.h"
#include "protocol/topics.h"
#include "socket.h"

enum { MOST_POSTED_BYTES = 32 << 20, STATUS_INTERVAL_MS = 1000, LINGER_MS = 1000, SUBSCRIPTION_BYTES = 256 };
/* What may wait for one subscriber. ZeroMQ counts messages, so its limit follows the size of the results. */
static const double QUEUED_BYTES = 128 << 20, FEWEST_QUEUED = 8, MOST_QUEUED = 4096;

/* ZeroMQ sends a result's maps from where they are, and each part holds the letter until it has gone. */
typedef struct letter {
    atomic_int holders;
    char *header;
    omt_result *result; /* NULL for an event */
    size_t bytes;
    struct letter *next;
} letter;

struct omt_publisher {
    void *socket;
    int queue_length;
    omt_watch watch;
    uv_async_t posted;
    uv_timer_t timer;
    json_t *(*describe)(void *user);
    void *user;

    uv_mutex_t lock;
    uv_cond_t has_room;
    letter *first, **last;
    size_t bytes;
    json_t *latest;
    omt_log_limit log_limit;
};

static void release_letter(void *data, void *held)
{
    (void)data;
    letter *l = held;
    if (atomic_fetch_sub(&l->holders, 1) > 1)
        return;
    omt_result_destroy(&l->result);
    free(l->header);
    free(l);
}

/* Sending never waits, so only a signal can make it fail, and half a message must not be left behind. */
static void send_part(omt_publisher *p, zmq_msg_t *part, bool more)
{
    while (zmq_msg_send(part, p->socket, more ? ZMQ_SNDMORE : 0) < 0 && errno == EINTR)
        continue;
    zmq_msg_close(part);
}

static void send_text(omt_publisher *p, const char *text, bool more)
{
    while (zmq_send(p->socket, text, strlen(text), more ? ZMQ_SNDMORE : 0) < 0 && errno == EINTR)
        continue;
}

static void send_header(omt_publisher *p, const char *topic, const char *header, bool more)
{
    send_text(p, topic, true);
    send_text(p, header, more);
}

static void send_result(omt_publisher *p, letter *l)
{
    int length = (int)fmin(fmax(QUEUED_BYTES / (double)l->bytes, FEWEST_QUEUED), MOST_QUEUED);
    if (length > 2 * p->queue_length || 3 * length < 2 * p->queue_length)
        omt_socket_set(p->socket, ZMQ_SNDHWM, p->queue_length = length);
    const omt_result *result = l->result;
    send_header(p, OMT_TOPIC_MAPS, l->header, true);
    for (int i = 0; i < result->map_count; i++) {
        zmq_msg_t part;
        if (zmq_msg_init_data(&part, result->maps[i].values, omt_grid_cells(&result->grid) * sizeof(float),
                              release_letter, l))
            zmq_msg_init(&part);
        else
            atomic_fetch_add(&l->holders, 1);
        send_part(p, &part, i + 1 < result->map_count);
    }
    send_header(p, OMT_TOPIC_SUMMARY, l->header, false);
}

static void send_posted(uv_async_t *async)
{
    omt_publisher *p = async->data;
    uv_mutex_lock(&p->lock);
    letter *next = p->first;
    p->first = NULL;
    p->last = &p->first;
    p->bytes = 0;
    uv_cond_broadcast(&p->has_room);
    uv_mutex_unlock(&p->lock);
    while (next) {
        letter *l = next;
        next = l->next;
        if (l->result)
            send_result(p, l);
        else
            send_header(p, OMT_TOPIC_EVENT, l->header, false);
        release_letter(NULL, l);
    }
    omt_watch_check(&p->watch);
}

static void send_status(uv_timer_t *timer)
{
    omt_publisher *p = timer->data;
    json_t *status = p->describe(p->user);
    char *text = json_dumps(status, JSON_COMPACT);
    if (text)
        send_header(p, OMT_TOPIC_STATUS, text, false);
    free(text);
    json_decref(status);
    omt_watch_check(&p->watch);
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
        send_status(&p->timer);
    zmq_msg_close(&note);
}

int omt_publisher_open(omt_publisher **out, uv_loop_t *loop, void *context, const char *endpoint,
                       json_t *(*describe)(void *user), void *user, omt_error *error)
{
    omt_publisher *p = *out = calloc(1, sizeof *p);
    if (!p)
        return OMT_FAIL_MEMORY(error);
    p->describe = describe;
    p->user = user;
    p->last = &p->first;
    p->queue_length = 1000;
    uv_mutex_init(&p->lock);
    uv_cond_init(&p->has_room);
    int err = omt_socket_bind(&p->socket, context, ZMQ_XPUB, "network.maps", endpoint, SUBSCRIPTION_BYTES,
                              p->queue_length, error);
    if (err) {
        omt_publisher_destroy(out);
        return err;
    }
    omt_socket_set(p->socket, ZMQ_XPUB_VERBOSE, 1);
    omt_socket_set(p->socket, ZMQ_LINGER, LINGER_MS);
    uv_async_init(loop, &p->posted, send_posted);
    uv_timer_init(loop, &p->timer);
    p->posted.data = p->timer.data = p;
    uv_timer_start(&p->timer, send_status, STATUS_INTERVAL_MS, STATUS_INTERVAL_MS);
    omt_watch_start(&p->watch, loop, p->socket, greet_subscriber, p);
    return 0;
}

static void post(omt_publisher *p, const json_t *header, omt_result *result)
{
    letter *l = calloc(1, sizeof *l);
    char *text = l ? json_dumps(header, JSON_COMPACT) : NULL;
    if (!text) {
        omt_log("out of memory: a message was not published");
        omt_result_destroy(&result);
        free(l);
        return;
    }
    atomic_init(&l->holders, 1);
    l->header = text;
    l->result = result;
    l->bytes =
        strlen(text) +
        (result ? sizeof *result + result->map_count * omt_grid_cells(&result->grid) * sizeof(float) : 0);
    uv_mutex_lock(&p->lock);
    while (p->bytes >= MOST_POSTED_BYTES)
        uv_cond_wait(&p->has_room, &p->lock);
    *p->last = l;
    p->last = &l->next;
    p->bytes += l->bytes;
    uv_mutex_unlock(&p->lock);
    uv_async_send(&p->posted);
}

void omt_publisher_post_result(omt_publisher *publisher, omt_result *result)
{
    json_t *header = omt_result_describe(result), *latest = json_object();
    for (const char *const *key =
             (const char *[]){"sequence", "set", "reference", "summary", "warnings", NULL};
         *key; key++)
        json_object_set(latest, *key, json_object_get(header, *key));
    uv_mutex_lock(&publisher->lock);
    json_decref(publisher->latest);
    publisher->latest = latest;
    uv_mutex_unlock(&publisher->lock);
    post(publisher, header, result);
    json_decref(header);
}

void omt_publisher_post_event(omt_publisher *publisher, const json_t *event)
{
    uv_mutex_lock(&publisher->lock);
    bool logged = omt_log_admit(&publisher->log_limit);
    uv_mutex_unlock(&publisher->lock);
    if (logged)
        omt_log("%s", json_string_value(json_object_get(event, "message")));
    post(publisher, event, NULL);
}

json_t *omt_publisher_describe_latest(omt_publisher *publisher)
{
    uv_mutex_lock(&publisher->lock);
    json_t *latest = publisher->latest ? json_incref(publisher->latest) : json_null();
    uv_mutex_unlock(&publisher->lock);
    return latest;
}

void omt_publisher_close(omt_publisher *publisher)
{
    send_posted(&publisher->posted);
    send_status(&publisher->timer);
    omt_watch_close(&publisher->watch);
    uv_close((uv_handle_t *)&publisher->posted, NULL);
    uv_close((uv_handle_t *)&publisher->timer, NULL);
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
