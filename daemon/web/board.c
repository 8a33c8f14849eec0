#include "board.h"

#include <math.h>
#include <string.h>

#include "base/clock.h"

enum { CURVE_POINTS = 61, CURVE_DECADES = 6 };

void omt_board_init(omt_board *board, uv_async_t *bell)
{
    *board = (omt_board){.bell = bell, .posted_s = {NAN, NAN, NAN}};
    pthread_mutex_init(&board->lock, NULL);
}

void omt_board_clear(omt_board *board)
{
    omt_result_destroy(&board->result);
    omt_frame_release(&board->frame);
    json_decref(board->curve);
    for (int i = 0; i < OMT_BOARD_EVENT_TYPES; i++)
        json_decref(board->events[i].event);
    pthread_mutex_destroy(&board->lock);
}

/* Pairs of Omega and Omega |dR/dOmega|, as far as the tracer's curve is known. */
static json_t *describe_curve(const omt_method *method)
{
    const omt_curve *curve = &method->tracer.curve;
    json_t *points = json_array();
    for (int i = 0; i < CURVE_POINTS; i++) {
        float omega = method->best_omega * pow(10, CURVE_DECADES * (i / (CURVE_POINTS - 1.0) - 0.5));
        float response, slope, y = 1 / (1 + omega);
        omt_curve_evaluate(curve, &omega, 1, &response, &slope);
        if (y >= curve->y_low && y <= curve->y_high)
            json_array_append_new(points, json_pack("[f, f]", omega, omega * fabsf(slope)));
    }
    return json_pack("{s:f, s:f, s:o}", "tau_s", curve->tau_s, "best_omega", method->best_omega, "points",
                     points);
}

void omt_board_post_method(omt_board *board, const omt_method *method)
{
    json_t *curve = describe_curve(method);
    pthread_mutex_lock(&board->lock);
    json_decref(board->curve);
    board->curve = curve;
    board->camera = method->settings.camera;
    pthread_mutex_unlock(&board->lock);
}

void omt_board_want_frame(omt_board *board)
{
    board->frame_wanted = true;
}

void omt_board_offer_frame(omt_board *board, omt_frame *frame)
{
    omt_frame copy;
    if (!board->frame_wanted || omt_frame_share(frame, &copy))
        return;
    pthread_mutex_lock(&board->lock);
    board->frame_wanted = false;
    omt_frame_release(&board->frame);
    board->frame = copy;
    pthread_mutex_unlock(&board->lock);
    uv_async_send(board->bell);
}

bool omt_board_take_frame(omt_board *board, omt_frame *frame, omt_camera_settings *camera)
{
    pthread_mutex_lock(&board->lock);
    bool came = board->frame.image.pixels;
    if (came) {
        *frame = board->frame;
        *camera = board->camera;
        board->frame = (omt_frame){0};
    }
    pthread_mutex_unlock(&board->lock);
    return came;
}

void omt_board_post_result(omt_board *board, omt_result *result)
{
    pthread_mutex_lock(&board->lock);
    omt_result *former = board->result;
    bool wanted = board->result_wanted;
    board->result = omt_result_hold(result);
    board->result_wanted = false;
    board->posted_s[2] = board->posted_s[1];
    board->posted_s[1] = board->posted_s[0];
    board->posted_s[0] = omt_clock_steady_s();
    pthread_mutex_unlock(&board->lock);
    omt_result_destroy(&former);
    if (wanted)
        uv_async_send(board->bell);
}

omt_result *omt_board_take_result(omt_board *board, const omt_result *known)
{
    pthread_mutex_lock(&board->lock);
    omt_result *result = board->result == known ? NULL : omt_result_hold(board->result);
    board->result_wanted |= !result;
    pthread_mutex_unlock(&board->lock);
    return result;
}

void omt_board_post_event(omt_board *board, const json_t *event)
{
    const char *type = omt_json_get_text(event, "type");
    pthread_mutex_lock(&board->lock);
    int i = 0;
    while (i < OMT_BOARD_EVENT_TYPES - 1 && board->events[i].event &&
           strcmp(omt_json_get_text(board->events[i].event, "type"), type) != 0)
        i++;
    json_decref(board->events[i].event);
    board->events[i].event = json_incref((json_t *)event);
    board->events[i].count++;
    board->events[i].posted_s = omt_clock_steady_s();
    pthread_mutex_unlock(&board->lock);
}

json_t *omt_board_describe(omt_board *board)
{
    json_t *events = json_array();
    pthread_mutex_lock(&board->lock);
    double now_s = omt_clock_steady_s();
    for (int i = 0; i < OMT_BOARD_EVENT_TYPES && board->events[i].event; i++) {
        json_t *event = json_copy(board->events[i].event);
        json_object_set_new(event, "count", json_integer(board->events[i].count));
        omt_json_set_number(event, "age_s", now_s - board->events[i].posted_s);
        json_array_append_new(events, event);
    }
    /* The shorter of two, so that one pause does not pass for the usual pace. */
    double interval_s =
        fmin(board->posted_s[0] - board->posted_s[1], board->posted_s[1] - board->posted_s[2]);
    json_t *description = json_pack("{s:O?, s:o, s:o}", "curve", board->curve, "events", events, "interval_s",
                                    omt_json_number(interval_s));
    pthread_mutex_unlock(&board->lock);
    return description;
}
