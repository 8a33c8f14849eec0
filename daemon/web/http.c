/* Plain HTTP. Each connection gets one answer, and is closed. */
#include "assets.h"
#include "base/number.h"
#include "metrics.h"
#include "server.h"

static const double HEALTHY_STALL_S = 30;
static const char PLAIN_TEXT[] = "text/plain; charset=utf-8";
static const char COMMON_HEADERS[] =
    "Connection: close\r\n"
    "Cache-Control: no-store\r\n"
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n"
    "Referrer-Policy: no-referrer\r\n"
    "X-Content-Type-Options: nosniff\r\n";

typedef struct {
    int code;
    const char *line; /* the words of the status line, and any header that goes with them */
} outcome;

static const outcome OK = {200, "OK"}, BAD_REQUEST = {400, "Bad Request"},
                     UNAUTHORIZED = {401, "Unauthorized\r\nWWW-Authenticate: Bearer"},
                     FORBIDDEN = {403, "Forbidden"}, NOT_FOUND = {404, "Not Found"},
                     NOT_ALLOWED = {405, "Method Not Allowed\r\nAllow: GET, HEAD"},
                     UNAVAILABLE = {503, "Service Unavailable"};

/* Gives -1, on which libwebsockets sends what is left and closes the connection. */
static int answer(struct lws *wsi, outcome status, const char *type, const char *body, size_t size)
{
    enum { HEADER_ROOM = sizeof COMMON_HEADERS + 256 };
    char *buffer = malloc(LWS_PRE + HEADER_ROOM + size);
    if (!buffer)
        return -1;
    char *start = buffer + LWS_PRE;
    int used =
        snprintf(start, HEADER_ROOM, "HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n%s\r\n",
                 status.code, status.line, type, size, COMMON_HEADERS);
    size_t sent = lws_hdr_total_length(wsi, WSI_TOKEN_HEAD_URI) ? 0 : size;
    memcpy(start + used, body, sent);
    lws_write(wsi, (unsigned char *)start, used + sent, LWS_WRITE_HTTP_FINAL);
    free(buffer);
    return -1;
}

static int say(struct lws *wsi, outcome status, const char *text)
{
    return answer(wsi, status, PLAIN_TEXT, text, strlen(text));
}

/* Takes the text, which is NULL if memory ran out. */
static int hand_over(struct lws *wsi, const char *type, char *text)
{
    if (!text)
        return say(wsi, UNAVAILABLE, "out of memory\n");
    answer(wsi, OK, type, text, strlen(text));
    free(text);
    return -1;
}

typedef struct {
    char text[512];
} header;

/* One that is too long becomes a value that no check accepts. */
static header read_header(struct lws *wsi, enum lws_token_indexes token)
{
    header value = {""};
    return lws_hdr_copy(wsi, value.text, sizeof value.text, token) < 0 ? (header){":"} : value;
}

/* These three answer the request if they give -1, and let it pass if they give 0. */
static int check_sender(struct lws *wsi)
{
    header host = read_header(wsi, WSI_TOKEN_HOST), origin = read_header(wsi, WSI_TOKEN_ORIGIN);
    if (!omt_guard_knows_host(&omt_dashboard_of(wsi)->guard, host.text))
        return say(wsi, FORBIDDEN,
                   "omtd does not answer to this host name. Use the address in its log, or add the name to "
                   "access.http_hosts.\n");
    if (!omt_guard_allows_origin(origin.text, host.text))
        return say(wsi, FORBIDDEN,
                   "omtd answers only its own page. A proxy must pass the Host header on unchanged.\n");
    return 0;
}

static int check_token(struct lws *wsi)
{
    header authorization = read_header(wsi, WSI_TOKEN_HTTP_AUTHORIZATION);
    header subprotocols = read_header(wsi, WSI_TOKEN_PROTOCOL);
    if (omt_guard_admits(&omt_dashboard_of(wsi)->guard, authorization.text, subprotocols.text))
        return 0;
    return say(wsi, UNAUTHORIZED,
               "Send the token of access.http_token_file, as \"Authorization: Bearer TOKEN\".\n");
}

static int check_room(struct lws *wsi)
{
    if (omt_dashboard_of(wsi)->page_count < OMT_MAX_PAGES)
        return 0;
    return say(wsi, UNAVAILABLE, "Too many dashboards are open. Close one of them.\n");
}

static int serve_asset(struct lws *wsi, const omt_asset *asset)
{
    static const char *const TYPES[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    const char *type = PLAIN_TEXT;
    for (size_t i = 0; i < sizeof TYPES / sizeof *TYPES; i++)
        if (!strcmp(strrchr(asset->name, '.'), TYPES[i][0]))
            type = TYPES[i][1];
    return answer(wsi, OK, type, asset->bytes, asset->size);
}

/* What a page needs before it opens its WebSocket. */
static int serve_session(struct lws *wsi, const omt_dashboard *dashboard)
{
    json_t *session = json_pack("{s:s, s:O}", "ticket", dashboard->guard.ticket, "scales", dashboard->scales);
    char *text = json_dumps(session, JSON_COMPACT);
    json_decref(session);
    return hand_over(wsi, "application/json", text);
}

static int serve_metrics(struct lws *wsi, const omt_dashboard *dashboard)
{
    json_t *status = dashboard->desk->describe(dashboard->desk->user);
    char *text = status ? omt_metrics_write(status, dashboard->page_count) : NULL;
    json_decref(status);
    return hand_over(wsi, "text/plain; version=0.0.4; charset=utf-8", text);
}

static int serve_health(struct lws *wsi, const omt_dashboard *dashboard)
{
    char text[128];
    omt_error unused;
    double limit_s = HEALTHY_STALL_S, stalled_s = omt_intake_stalled_s(dashboard->desk->intake);
    const char *limit = lws_get_urlarg_by_name(wsi, "limit_s=", text, sizeof text);
    if (limit && (omt_number_parse(limit, strlen(limit), &limit_s, &unused) || !(limit_s > 0)))
        return say(wsi, BAD_REQUEST, "limit_s must be a positive number of seconds.\n");
    if (stalled_s <= limit_s)
        return say(wsi, OK, "ok\n");
    snprintf(text, sizeof text, "the work has been stuck for %.1f s\n", stalled_s);
    return say(wsi, UNAVAILABLE, text);
}

/* The page's own files need no token: they hold no data, and have the form that asks for it. */
static int serve(struct lws *wsi, const char *path)
{
    const omt_dashboard *dashboard = omt_dashboard_of(wsi);
    if (check_sender(wsi))
        return -1;
    if (!lws_hdr_total_length(wsi, WSI_TOKEN_GET_URI) && !lws_hdr_total_length(wsi, WSI_TOKEN_HEAD_URI))
        return say(wsi, NOT_ALLOWED, "Only GET and HEAD are served.\n");
    const char *name = path + (*path == '/');
    for (const omt_asset *asset = OMT_ASSETS; asset->name; asset++)
        if (!strcmp(*name ? name : "index.html", asset->name))
            return serve_asset(wsi, asset);
    if (check_token(wsi))
        return -1;
    if (!strcmp(name, "session"))
        return check_room(wsi) ? -1 : serve_session(wsi, dashboard);
    if (!strcmp(name, "metrics"))
        return serve_metrics(wsi, dashboard);
    if (!strcmp(name, "healthz"))
        return serve_health(wsi, dashboard);
    return say(wsi, NOT_FOUND, "There is no such page. There are /, /metrics and /healthz.\n");
}

static int confirm_upgrade(struct lws *wsi)
{
    header upgrade = read_header(wsi, WSI_TOKEN_UPGRADE);
    if (!strcasecmp(upgrade.text, "h2c"))
        return say(wsi, BAD_REQUEST, "Only HTTP/1.1 is served.\n");
    if (strcasecmp(upgrade.text, "websocket") != 0) /* libwebsockets has answered it */
        return -1;
    return check_sender(wsi) || check_token(wsi) || check_room(wsi) ? -1 : 0;
}

int omt_http_serve(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in, size_t len)
{
    (void)user, (void)len;
    switch (reason) {
    case LWS_CALLBACK_HTTP:
        return serve(wsi, in);
    case LWS_CALLBACK_HTTP_CONFIRM_UPGRADE:
        return confirm_upgrade(wsi);
    case LWS_CALLBACK_FILTER_PROTOCOL_CONNECTION: /* a WebSocket that does not ask for the page's protocol */
        return -1;
    default:
        return 0;
    }
}
