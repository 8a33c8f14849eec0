#include "address.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *omt_address_split(const char *text, char host[OMT_HOST_BYTES])
{
    int used = 0;
    sscanf(text, text[0] == '[' ? "[%255[^]]]%n" : "%255[^:/]%n", host, &used);
    return used ? text + used : NULL;
}

bool omt_address_from_ip(omt_address *address, const char *host)
{
    *address = (omt_address){.v4.sin_family = AF_INET, .size = sizeof address->v4};
    if (inet_pton(AF_INET, host, &address->v4.sin_addr) == 1)
        return true;
    *address = (omt_address){.v6.sin6_family = AF_INET6, .size = sizeof address->v6};
    return inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1;
}

static bool is_port(const char *text)
{
    size_t digits = strspn(text, "0123456789");
    return digits && digits <= 5 && !text[digits] && strtol(text, NULL, 10) <= UINT16_MAX;
}

int omt_address_resolve(omt_address *address, const char *text, omt_error *error)
{
    char host[OMT_HOST_BYTES];
    const char *rest = omt_address_split(text, host);
    const char *port = rest && *rest == ':' ? rest + 1 : "";
    if (!strcmp(port, "*"))
        port = "0";
    if (!is_port(port))
        return OMT_FAIL(error, OMT_EINVAL, "'%.200s' is no address; write one such as 127.0.0.1:5743, or off",
                        text);
    const char *name = !strcmp(host, "*") ? "0.0.0.0" : !strcmp(host, "localhost") ? "127.0.0.1" : host;
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    int problem = getaddrinfo(name, port, &hints, &found);
    if (problem)
        return OMT_FAIL(error, OMT_EINVAL, "cannot find '%s': %s; give an address of this machine", host,
                        gai_strerror(problem));
    *address = (omt_address){.size = found->ai_addrlen};
    memcpy(&address->v6, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return 0;
}

bool omt_address_is_loopback(const omt_address *address)
{
    return address->any.sa_family == AF_INET ? ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET
                                             : IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
}

void omt_address_write(const omt_address *address, bool reachable, char text[OMT_ADDRESS_BYTES])
{
    char host[OMT_HOST_BYTES] = "", port[8] = "";
    getnameinfo(&address->any, address->size, host, sizeof host, port, sizeof port,
                NI_NUMERICHOST | NI_NUMERICSERV);
    if (reachable && (!strcmp(host, "0.0.0.0") || !strcmp(host, "::")))
        gethostname(host, sizeof host - 1);
    snprintf(text, OMT_ADDRESS_BYTES, strchr(host, ':') ? "[%s]:%s" : "%s:%s", host, port);
}
