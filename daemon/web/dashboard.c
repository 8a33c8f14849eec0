/* Puts the web server together, and takes it apart. */
#include "dashboard.h"

#include "../log.h"
#include "io/figure/colour.h"
#include "server.h"

static const struct lws_protocols PROTOCOLS[] = {
    {.name = "http", .callback = omt_http_serve, .tx_packet_size = 4 * OMT_FRAGMENT_BYTES},
    {.name = "omt",
     .callback = omt_page_serve,
     .per_session_data_size = sizeof(omt_page *),
     .tx_packet_size = 2 * OMT_FRAGMENT_BYTES},
    {0},
};
static const lws_retry_bo_t PATIENCE = {.secs_since_valid_ping = 20, .secs_since_valid_hangup = 60};

static bool is_off(const omt_settings *settings)
{
    return !strcmp(settings->network.http, "off");
}

static int read_settings(omt_address *address, omt_guard *guard, const omt_settings *settings,
                         omt_error *error)
{
    int err = omt_address_resolve(address, settings->network.http, error);
    if (err) {
        omt_error_prefix(error, "network.http");
        return err;
    }
    return omt_guard_init(guard, &settings->access, omt_address_is_loopback(address), error);
}

int omt_dashboard_check(const omt_settings *settings, omt_error *error)
{
    omt_address address;
    omt_guard guard;
    return is_off(settings) ? 0 : read_settings(&address, &guard, settings, error);
}

static json_t *describe_scales(void)
{
    static const char *const NAMES[OMT_SCALES] = {[OMT_SCALE_OCEAN] = "ocean",
                                                  [OMT_SCALE_EMBER] = "ember",
                                                  [OMT_SCALE_ICE] = "ice",
                                                  [OMT_SCALE_DIVERGING] = "diverging",
                                                  [OMT_SCALE_CYCLIC] = "cyclic"};
    json_t *scales = json_object();
    for (omt_scale scale = 0; scale < OMT_SCALES; scale++) {
        omt_colour table[OMT_SCALE_STEPS];
        omt_colour_fill_scale(scale, table);
        json_t *colours = json_array();
        for (int i = 0; i < OMT_SCALE_STEPS; i++)
            json_array_append_new(colours, json_integer(table[i]));
        json_object_set_new(scales, NAMES[scale], colours);
    }
    return scales;
}

static void on_bell(uv_async_t *bell)
{
    omt_pages_wake(bell->data);
    omt_viewfinder_advance(bell->data);
}

/* With its table of connections full, libwebsockets closes the new one. */
static void on_accepted(void *user, int descriptor)
{
    omt_dashboard *dashboard = user;
    if (lws_adopt_socket_vhost(dashboard->vhost, descriptor))
        lws_cancel_service(dashboard->context); /* or its time-outs would start only with the first byte */
}

static int start_library(omt_dashboard *dashboard, uv_loop_t *loop, omt_error *error)
{
    lws_set_log_level(0, NULL);
    struct lws_context_creation_info info = {
        .options = LWS_SERVER_OPTION_LIBUV | LWS_SERVER_OPTION_EXPLICIT_VHOSTS,
        .foreign_loops = (void *[]){loop},
        .pcontext = &dashboard->context,
        .user = dashboard,
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = PROTOCOLS,
        .fd_limit_per_thread = OMT_MAX_CONNECTIONS,
        .max_http_header_data = OMT_MAX_HTTP_HEADER_BYTES,
        .retry_and_idle_policy = &PATIENCE,
        .uid = -1,
        .gid = -1,
    };
    if ((dashboard->context = lws_create_context(&info)) &&
        (dashboard->vhost = lws_create_vhost(dashboard->context, &info)))
        return 0;
    return OMT_FAIL(
        error, OMT_EIO,
        "cannot start the web server; install libwebsockets-evlib-uv, or set network.http to off");
}

int omt_dashboard_open(omt_dashboard **out, uv_loop_t *loop, const omt_settings *settings, omt_desk *desk,
                       omt_error *error)
{
    *out = NULL;
    if (is_off(settings))
        return 0;
    omt_dashboard *dashboard = *out = calloc(1, sizeof *dashboard);
    if (!dashboard)
        return OMT_FAIL_MEMORY(error);
    dashboard->desk = desk;
    dashboard->scales = describe_scales();
    dashboard->listener = (omt_listener){.accepted = on_accepted, .user = dashboard};
    dashboard->bell.data = dashboard;
    uv_async_init(loop, &dashboard->bell, on_bell);
    uv_timer_init(loop, &dashboard->viewfinder.rest);
    omt_board_init(&dashboard->board, &dashboard->bell);

    omt_address address;
    int err = read_settings(&address, &dashboard->guard, settings, error);
    if (!err)
        err = omt_listener_open(&dashboard->listener, loop, &address, error);
    if (!err && settings->access.key_file[0] && !dashboard->guard.token[0])
        omt_log_warning("the keys do not guard the dashboard, so every user of this machine can control the "
                        "daemon through it; set access.http_token_file, or network.http = off");
    return err ? err : start_library(dashboard, loop, error);
}

const char *omt_dashboard_url(const omt_dashboard *dashboard)
{
    return dashboard ? dashboard->listener.url : NULL;
}

void omt_dashboard_set_method(omt_dashboard *dashboard, const omt_method *method)
{
    if (dashboard)
        omt_board_post_method(&dashboard->board, method);
}

void omt_dashboard_offer_frame(omt_dashboard *dashboard, omt_frame *frame)
{
    if (dashboard)
        omt_board_offer_frame(&dashboard->board, frame);
}

void omt_dashboard_post_result(omt_dashboard *dashboard, omt_result *result)
{
    if (dashboard)
        omt_board_post_result(&dashboard->board, result);
}

void omt_dashboard_post_event(omt_dashboard *dashboard, const json_t *event)
{
    if (dashboard)
        omt_board_post_event(&dashboard->board, event);
}

void omt_dashboard_close(omt_dashboard *dashboard)
{
    if (!dashboard || dashboard->closed)
        return;
    dashboard->closed = true;
    omt_listener_close(&dashboard->listener);
    uv_close((uv_handle_t *)&dashboard->bell, NULL);
    uv_close((uv_handle_t *)&dashboard->viewfinder.rest, NULL);
    if (dashboard->context)
        lws_context_destroy(dashboard->context);
}

void omt_dashboard_destroy(omt_dashboard **dashboard)
{
    omt_dashboard *d = *dashboard;
    if (!d)
        return;
    if (d->context) /* on a loop that is not its own, it takes a second call once its handles have closed */
        lws_context_destroy(d->context);
    omt_board_clear(&d->board);
    json_decref(d->scales);
    free(d);
    *dashboard = NULL;
}
