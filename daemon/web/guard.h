/* Who may use the web server. Its checks take a header's value, which is empty if there was none. */
#pragma once

#include "base/settings.h"

enum { OMT_LEAST_TOKEN_LENGTH = 16, OMT_MAX_TOKEN_LENGTH = 256, OMT_TICKET_LENGTH = 32 };

typedef struct {
    char token[OMT_MAX_TOKEN_LENGTH + 1]; /* padded with zeros; empty if none is needed */
    /* A browser cannot give a WebSocket an Authorization header, so it fetches this, and offers it as a
     * second subprotocol. It lasts as long as the process. */
    char ticket[OMT_TICKET_LENGTH + 1];
    char machine[256], hosts[OMT_MAX_TEXT];
} omt_guard;

/* Reads the token. Fails if there is none though the server could be reached from other machines. */
int omt_guard_init(omt_guard *guard, const omt_access_settings *access, bool loopback, omt_error *error);

/* Keeps out a page whose own name was made to point at this machine. */
bool omt_guard_knows_host(const omt_guard *guard, const char *host);

/* Keeps out the pages of other sites. Programs send no origin. */
bool omt_guard_allows_origin(const char *origin, const char *host);

/* Whether one of the two holds the token or the ticket, or no token is needed. */
bool omt_guard_admits(const omt_guard *guard, const char *authorization, const char *subprotocols);
