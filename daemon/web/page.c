/* A page's WebSocket. Nothing is sent unasked, so nothing piles up behind a slow browser. The page sends JSON
 * whose "type" is one of these, and gets a parcel of the same type:
 *
 *   status   the daemon's, with what the board has to say
 *   result   the named "maps" of the newest result that it has not had; with "again", of the last that it had
 *   frame    the next raw frame
 *   tiff     the last result that it had, as a file
 *   ask      the reply to a control "request", with the same "id"
 *
 * A parcel goes as a text message, and then its parts in binary messages of up to OMT_FRAGMENT_BYTES. */
#include "base/clock.h"
#include "download.h"
#include "server.h"

struct omt_page {
    omt_dashboard *dashboard;
    struct lws *wsi; /* NULL once it has closed */
    int holders;     /* the connection, and each errand */
    size_t heard;    /* bytes of the message so far */
    char message[OMT_MAX_PAGE_MESSAGE_BYTES];

    bool wants_status, wants_frame, wants_again, making_tiff;
    json_t *wanted_maps; /* NULL unless it wants a result */
    omt_result *shown;
    omt_parcel *frame, *tiff;
    int requests_under_way, reply_count;
    omt_parcel *replies[OMT_MAX_PAGE_REQUESTS];

    omt_parcel *sending; /* its header has gone */
    int part;
    size_t sent;
};

/* Work for a page, which may have closed by the time it is done. */
typedef struct {
    uv_work_t work;
    omt_page *page;
    json_int_t id;
    omt_result *result;
    omt_parcel *parcel;
} errand;

static void release_page(omt_page *page)
{
    if (--page->holders)
        return;
    json_decref(page->wanted_maps);
    omt_result_destroy(&page->shown);
    omt_parcel_destroy(&page->frame);
    omt_parcel_destroy(&page->tiff);
    omt_parcel_destroy(&page->sending);
    for (int i = 0; i < page->reply_count; i++)
        omt_parcel_destroy(&page->replies[i]);
    free(page);
}

static void wake(omt_page *page)
{
    if (page->wsi && !page->dashboard->closed)
        lws_callback_on_writable(page->wsi);
}

static errand *begin_errand(omt_page *page)
{
    errand *e = calloc(1, sizeof *e);
    if (e) {
        e->work.data = e;
        e->page = page;
        page->holders++;
    }
    return e;
}

static void end_errand(errand *e)
{
    wake(e->page);
    release_page(e->page);
    free(e);
}

static void on_answer(void *user, json_t *reply)
{
    errand *e = user;
    omt_page *page = e->page;
    omt_parcel *parcel = omt_parcel_create("ask", json_pack("{s:I, s:o}", "id", e->id, "reply", reply), NULL);
    page->requests_under_way--;
    if (parcel)
        page->replies[page->reply_count++] = parcel;
    end_errand(e);
}

static const char *ask(omt_page *page, const json_t *message)
{
    if (page->requests_under_way + page->reply_count == OMT_MAX_PAGE_REQUESTS)
        return "too many requests at once; wait for their replies";
    char *request = json_dumps(json_object_get(message, "request"), JSON_COMPACT);
    errand *e = request ? begin_errand(page) : NULL;
    if (e) {
        e->id = json_integer_value(json_object_get(message, "id"));
        page->requests_under_way++;
        omt_desk_ask(page->dashboard->desk, request, strlen(request), on_answer, e);
    }
    free(request);
    return e ? NULL : "\"request\" must be an object";
}

static void make_tiff_on_pool(uv_work_t *work)
{
    errand *e = work->data;
    e->parcel = omt_download_make(e->result);
    omt_result_destroy(&e->result);
}

static void on_tiff_made(uv_work_t *work, int status)
{
    (void)status;
    errand *e = work->data;
    e->page->tiff = e->parcel;
    e->page->making_tiff = false;
    end_errand(e);
}

static const char *order_tiff(omt_page *page)
{
    if (!page->shown)
        return "ask for a result before its file";
    errand *e = page->making_tiff || page->tiff ? NULL : begin_errand(page);
    if (e) {
        e->result = omt_result_hold(page->shown);
        page->making_tiff = true;
        uv_queue_work(page->dashboard->desk->loop, &e->work, make_tiff_on_pool, on_tiff_made);
    }
    return NULL;
}

static const char *order_result(omt_page *page, const json_t *message)
{
    json_t *maps = json_object_get(message, "maps");
    if (!json_is_array(maps) || json_array_size(maps) > OMT_MAX_PARTS)
        return "\"maps\" must list at most 16 names";
    json_decref(page->wanted_maps);
    page->wanted_maps = json_incref(maps);
    page->wants_again = json_is_true(json_object_get(message, "again"));
    return NULL;
}

/* Gives what is wrong with the message, or NULL. */
static const char *obey(omt_page *page, const json_t *message)
{
    const char *type = omt_json_get_text(message, "type");
    if (!strcmp(type, "result"))
        return order_result(page, message);
    if (!strcmp(type, "tiff"))
        return order_tiff(page);
    if (!strcmp(type, "ask"))
        return ask(page, message);
    if (!strcmp(type, "status"))
        page->wants_status = true;
    else if (!strcmp(type, "frame"))
        page->wants_frame = true;
    else
        return "send a JSON object with a known \"type\"";
    omt_viewfinder_advance(page->dashboard);
    return NULL;
}

static int hang_up(omt_page *page, enum lws_close_status status, const char *reason)
{
    lws_close_reason(page->wsi, status, (unsigned char *)reason, strlen(reason));
    return -1;
}

static int hear(omt_page *page, const void *bytes, size_t size)
{
    if (size > sizeof page->message - page->heard)
        return hang_up(page, LWS_CLOSE_STATUS_MESSAGE_TOO_LARGE, "a message may have at most 16 KiB");
    if (size)
        memcpy(page->message + page->heard, bytes, size);
    page->heard += size;
    if (!lws_is_final_fragment(page->wsi))
        return 0;
    json_t *message = json_loadb(page->message, page->heard, 0, NULL);
    page->heard = 0;
    const char *complaint = obey(page, message);
    json_decref(message);
    if (complaint)
        return hang_up(page, LWS_CLOSE_STATUS_POLICY_VIOLATION, complaint);
    wake(page);
    return 0;
}

static omt_parcel *pack_status(omt_dashboard *dashboard)
{
    json_t *header = omt_board_describe(&dashboard->board);
    json_object_set_new(header, "status", dashboard->desk->describe(dashboard->desk->user));
    omt_json_set_number(header, "now_s", omt_clock_wall_s());
    return omt_parcel_create("status", header, NULL);
}

static void release_result(void *owner)
{
    omt_result_destroy(&(omt_result *){owner});
}

/* The header's "names" are those of the wanted maps that the result has. */
static omt_parcel *pack_result(omt_result *result, const json_t *wanted)
{
    omt_cargo cargo = {.release = release_result, .owner = omt_result_hold(result)};
    json_t *names = json_array(), *name;
    size_t i;
    json_array_foreach (wanted, i, name) {
        const omt_map *map = json_is_string(name) ? omt_result_find(result, json_string_value(name)) : NULL;
        if (!map)
            continue;
        json_array_append(names, name);
        cargo.parts[cargo.count].bytes = map->values;
        cargo.parts[cargo.count++].size = omt_grid_cells(&result->grid) * sizeof *map->values;
    }
    json_t *header = json_pack("{s:o, s:o, s:f}", "report", omt_result_describe(result), "names", names,
                               "age_s", omt_clock_steady_s() - result->completed_s);
    return omt_parcel_create("result", header, &cargo);
}

static omt_parcel *next_result(omt_page *page)
{
    if (!page->wants_again || !page->shown) {
        omt_result *newer = omt_board_take_result(&page->dashboard->board, page->shown);
        if (!newer)
            return NULL;
        omt_result_destroy(&page->shown);
        page->shown = newer;
    }
    omt_parcel *parcel = pack_result(page->shown, page->wanted_maps);
    json_decref(page->wanted_maps);
    page->wanted_maps = NULL;
    return parcel;
}

static omt_parcel *take(omt_parcel **place)
{
    omt_parcel *parcel = *place;
    *place = NULL;
    return parcel;
}

/* Replies go first, so that no status is older than a reply that came before it. */
static omt_parcel *next_parcel(omt_page *page)
{
    if (page->reply_count) {
        omt_parcel *first = page->replies[0];
        page->reply_count--;
        for (int i = 0; i < page->reply_count; i++)
            page->replies[i] = page->replies[i + 1];
        return first;
    }
    if (page->wants_status) {
        page->wants_status = false;
        return pack_status(page->dashboard);
    }
    if (page->tiff)
        return take(&page->tiff);
    if (page->frame)
        return take(&page->frame);
    return page->wanted_maps ? next_result(page) : NULL;
}

static int write_fragment(omt_page *page)
{
    size_t whole = page->sending->cargo.parts[page->part].size, left = whole - page->sent;
    size_t size = left < OMT_FRAGMENT_BYTES ? left : OMT_FRAGMENT_BYTES;
    unsigned char *fragment = page->dashboard->fragment + LWS_PRE;
    memcpy(fragment, (const char *)page->sending->cargo.parts[page->part].bytes + page->sent, size);
    page->sent = size == left ? 0 : page->sent + size;
    page->part += size == left;
    return lws_write(page->wsi, fragment, size, LWS_WRITE_BINARY);
}

static int speak(omt_page *page)
{
    int written;
    if (page->sending) {
        written = write_fragment(page);
    } else if ((page->sending = next_parcel(page))) {
        page->part = 0;
        written = lws_write(page->wsi, page->sending->header, page->sending->header_size, LWS_WRITE_TEXT);
    } else {
        return 0;
    }
    if (page->part == page->sending->cargo.count)
        omt_parcel_destroy(&page->sending);
    wake(page);
    return written < 0 ? -1 : 0;
}

static int greet(omt_page **out, struct lws *wsi)
{
    omt_dashboard *dashboard = omt_dashboard_of(wsi);
    omt_page *page = *out = dashboard->page_count < OMT_MAX_PAGES ? calloc(1, sizeof *page) : NULL;
    if (!page)
        return -1;
    page->dashboard = dashboard;
    page->wsi = wsi;
    page->holders = 1;
    dashboard->pages[dashboard->page_count++] = page;
    return 0;
}

static void dismiss(omt_page *page)
{
    omt_dashboard *dashboard = page->dashboard;
    for (int i = 0; i < dashboard->page_count; i++)
        if (dashboard->pages[i] == page)
            dashboard->pages[i] = dashboard->pages[--dashboard->page_count];
    page->wsi = NULL;
    release_page(page);
}

int omt_page_serve(struct lws *wsi, enum lws_callback_reasons reason, void *user, void *in, size_t len)
{
    omt_page **page = user;
    if (reason == LWS_CALLBACK_ESTABLISHED)
        return greet(page, wsi);
    if (reason == LWS_CALLBACK_RECEIVE && *page)
        return hear(*page, in, len);
    if (reason == LWS_CALLBACK_SERVER_WRITEABLE && *page)
        return speak(*page);
    if (reason == LWS_CALLBACK_CLOSED && page && *page) {
        dismiss(*page);
        *page = NULL;
    }
    return 0;
}

void omt_pages_wake(omt_dashboard *dashboard)
{
    for (int i = 0; i < dashboard->page_count; i++)
        wake(dashboard->pages[i]);
}

void omt_pages_show_frame(omt_dashboard *dashboard, omt_parcel *parcel)
{
    for (int i = 0; parcel && i < dashboard->page_count; i++) {
        omt_page *page = dashboard->pages[i];
        if (!page->wants_frame)
            continue;
        page->wants_frame = false;
        omt_parcel_destroy(&page->frame);
        page->frame = omt_parcel_hold(parcel);
        wake(page);
    }
}

bool omt_pages_want_frame(const omt_dashboard *dashboard)
{
    for (int i = 0; i < dashboard->page_count; i++)
        if (dashboard->pages[i]->wants_frame)
            return true;
    return false;
}
