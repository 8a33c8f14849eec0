/* Hosts and IP addresses, as settings and HTTP headers write them. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>

#include "base/error.h"

enum { OMT_HOST_BYTES = 256, OMT_ADDRESS_BYTES = OMT_HOST_BYTES + 16 };

typedef struct {
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    socklen_t size;
} omt_address;

/* Copies the host that the text starts with, without the brackets of an IPv6 one. Returns the rest, such as
 * ":5743", or NULL if there is no host. */
const char *omt_address_split(const char *text, char host[OMT_HOST_BYTES]);

/* False unless the host is an IP address in figures. It looks up no name. */
bool omt_address_from_ip(omt_address *address, const char *host);

/* Reads HOST:PORT, and may look the host up. The host * is every IPv4 address, and the port * a free one. */
int omt_address_resolve(omt_address *address, const char *text, omt_error *error);

bool omt_address_is_loopback(const omt_address *address);

/* As HOST:PORT. With `reachable`, the machine's name replaces an address that stands for all of its own. */
void omt_address_write(const omt_address *address, bool reachable, char text[OMT_ADDRESS_BYTES]);
