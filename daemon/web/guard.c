#include "guard.h"

#include <ctype.h>
#include <libwebsockets.h>
#include <sys/random.h>

#include "../address.h"
#include "io/text_file.h"

#define TOKEN_RECIPE "make one with: (umask 077; head -c 24 /dev/urandom | base64 > FILE)"

static int read_token(omt_guard *guard, const char *path, omt_error *error)
{
    char *text = NULL;
    int err = omt_text_file_read(path, 4096, &text, error);
    if (err)
        return err;
    const char *token = text + strspn(text, " \t\n");
    size_t length = 0;
    while (isgraph((unsigned char)token[length]))
        length++;
    if (length < OMT_LEAST_TOKEN_LENGTH || length > OMT_MAX_TOKEN_LENGTH ||
        token[length + strspn(token + length, " \t\n")])
        err = OMT_FAIL(error, OMT_EINVAL,
                       "%.600s must hold one word of %d to %d ASCII characters; " TOKEN_RECIPE, path,
                       OMT_LEAST_TOKEN_LENGTH, OMT_MAX_TOKEN_LENGTH);
    else
        memcpy(guard->token, token, length);
    free(text);
    return err;
}

static int make_ticket(omt_guard *guard, omt_error *error)
{
    unsigned char noise[OMT_TICKET_LENGTH];
    if (getrandom(noise, sizeof noise, 0) != sizeof noise)
        return OMT_FAIL(error, OMT_EIO, "the system gives no random numbers; allow omtd to call getrandom");
    for (int i = 0; i < OMT_TICKET_LENGTH; i++)
        guard->ticket[i] = (char)('a' + noise[i] % 16);
    return 0;
}

int omt_guard_init(omt_guard *guard, const omt_access_settings *access, bool loopback, omt_error *error)
{
    *guard = (omt_guard){0};
    if (!access->http_token_file[0] && (!loopback || access->http_hosts[0]))
        return OMT_FAIL(error, OMT_EINVAL,
                        "%s would open the dashboard to other machines, so it needs a token; name its file "
                        "in access.http_token_file, and " TOKEN_RECIPE,
                        loopback ? "access.http_hosts" : "this network.http");
    int err = access->http_token_file[0] ? read_token(guard, access->http_token_file, error) : 0;
    if (err) {
        omt_error_prefix(error, "access.http_token_file");
        return err;
    }
    gethostname(guard->machine, sizeof guard->machine - 1);
    snprintf(guard->hosts, sizeof guard->hosts, "%s", access->http_hosts);
    return make_ticket(guard, error);
}

/* An entry's port, if it has one, is ignored. */
static bool is_listed(const char *name, const char *list)
{
    for (; *(list += strspn(list, ", ")); list += strcspn(list, ", "))
        if (strcspn(list, ":, ") == strlen(name) && !strncasecmp(list, name, strlen(name)))
            return true;
    return false;
}

/* Any port will do, since a tunnel or a container may have changed it. */
bool omt_guard_knows_host(const omt_guard *guard, const char *host)
{
    char name[OMT_HOST_BYTES];
    const char *port = omt_address_split(host, name);
    if (!port || (*port && (*port != ':' || port[1 + strspn(port + 1, "0123456789")])))
        return false;
    bool wide = guard->token[0];
    omt_address address;
    if (omt_address_from_ip(&address, name))
        return wide || omt_address_is_loopback(&address);
    return !strcasecmp(name, "localhost") ||
           (wide && (!strcasecmp(name, guard->machine) || is_listed(name, guard->hosts)));
}

bool omt_guard_allows_origin(const char *origin, const char *host)
{
    return !*origin || (!strncmp(origin, "http://", 7) && !strcasecmp(origin + 7, host)) ||
           (!strncmp(origin, "https://", 8) && !strcasecmp(origin + 8, host));
}

/* The time that it takes tells nothing of the secret, which fills `size` bytes with its padding. */
static bool is_secret(const char *offered, const char *secret, size_t size)
{
    char padded[OMT_MAX_TOKEN_LENGTH + 1] = {0};
    memcpy(padded, offered, strnlen(offered, size));
    return !lws_timingsafe_bcmp(padded, secret, size);
}

bool omt_guard_admits(const omt_guard *guard, const char *authorization, const char *subprotocols)
{
    const char *second = strchr(subprotocols, ',');
    return !guard->token[0] ||
           (!strncasecmp(authorization, "Bearer ", 7) &&
            is_secret(authorization + 7, guard->token, sizeof guard->token)) ||
           (second && is_secret(second + strspn(second, ", "), guard->ticket, sizeof guard->ticket));
}
