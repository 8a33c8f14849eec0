/* libomt-client: sends frames to an omtd, receives what it publishes, and makes control requests.
 * One thread at a time may use a client. Zero is success; a failure is a negative OMT_E*, with a sentence
 * in *error. */
#pragma once

#include "omt/types.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct omt_client omt_client;
typedef struct omt_message omt_message;

typedef struct {
    const char *frames, *maps, *control; /* ZeroMQ endpoints; NULL for the default */
    int connect_timeout_ms;              /* until a daemon answers at all; 0 for 5 s */
    int busy_timeout_ms;                 /* until a daemon that is behind takes a frame; 0 for 60 s */
    /* For a daemon with keys: its .key file, and this client's .key_secret file. Else both are NULL. */
    const char *server_key_file, *client_key_file;
    bool plain_frames; /* that daemon has access.unprotected = frames */
} omt_client_options;

/* Connects to nothing yet. `options` may be NULL. */
int omt_client_create(omt_client **out, const omt_client_options *options, omt_error *error);

/* Discards frames that have not left; call omt_client_flush first. */
void omt_client_destroy(omt_client **client);

/* Copies the frame into a short queue, and waits while that is full. Start `info` from
 * omt_frame_info_unstated. */
int omt_client_send(omt_client *client, const omt_image *image, const omt_frame_info *info, omt_error *error);

/* Waits until every frame has left. */
int omt_client_flush(omt_client *client, omt_error *error);

/* Subscribes to the topics listed before a NULL, in place of any earlier ones. Returns once the daemon has
 * confirmed, so that nothing published afterwards is missed. */
int omt_client_subscribe(omt_client *client, const char *const *topics, omt_error *error);

/* Waits for the next message, or returns OMT_ETIMEOUT. The caller destroys the message. */
int omt_client_receive(omt_client *client, int timeout_ms, omt_message **message, omt_error *error);

/* Sends a JSON request. The caller frees *reply. A reply that is not "ok" is a failure, with its text. */
int omt_client_request(omt_client *client, const char *request, char **reply, omt_error *error);

/* What these return lives as long as the message. */
const char *omt_message_topic(const omt_message *message);
const char *omt_message_header(const omt_message *message); /* JSON */
/* A map's values, row by row; NULL if the message has no map of that name. */
const float *omt_message_map(const omt_message *message, const char *name, int *rows, int *columns);
void omt_message_destroy(omt_message **message);

#ifdef __cplusplus
}
#endif
