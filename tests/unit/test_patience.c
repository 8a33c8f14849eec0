/* The publisher's patience, on a made-up clock, with subscribers that queue as ZeroMQ's do. */
#include "check.h"
#include "daemon/patience.h"

enum { ROOM = 32, NEVER = INT32_MAX };

/* It empties its queue every `period_ms`, but not during its pause. */
typedef struct {
    int period_ms, pause_from_ms, pause_until_ms;
    int queued, lost;
    bool left_out; /* from when it is passed over until it next reads */
} subscriber;

typedef struct {
    omt_patience patience;
    int now_ms;
    subscriber subscribers[2];
} stage;

static const subscriber QUICK = {.period_ms = 5}, STALLED = {.period_ms = 5, .pause_until_ms = NEVER},
                        SLOW = {.period_ms = 40};

static void pass_a_millisecond(stage *s)
{
    s->now_ms++;
    for (subscriber *each = s->subscribers; each < s->subscribers + 2; each++) {
        bool paused = s->now_ms >= each->pause_from_ms && s->now_ms < each->pause_until_ms;
        if (!paused && s->now_ms % each->period_ms == 0) {
            each->queued = 0;
            each->left_out = false;
        }
    }
}

static bool is_refused(const stage *s)
{
    for (const subscriber *each = s->subscribers; each < s->subscribers + 2; each++)
        if (each->queued == ROOM && !each->left_out)
            return true;
    return false;
}

/* Sends messages that were all posted at once, and returns how many milliseconds that took. */
static int send_burst(stage *s, int count)
{
    int start_ms = s->now_ms;
    while (count--) {
        while (is_refused(s) && omt_patience_waits(&s->patience, s->now_ms / 1000.0))
            pass_a_millisecond(s);
        for (subscriber *each = s->subscribers; each < s->subscribers + 2; each++) {
            each->left_out = each->queued == ROOM;
            each->lost += each->left_out;
            each->queued += !each->left_out;
        }
        omt_patience_note_sent(&s->patience, !count);
    }
    return s->now_ms - start_ms;
}

static void a_stalled_subscriber_is_waited_for_once_and_for_200_ms(void **state)
{
    (void)state;
    stage s = {.subscribers = {STALLED, STALLED}};
    assert_int_equal(send_burst(&s, ROOM), 0);
    assert_in_range(send_burst(&s, 1), 200, 201);
    assert_int_equal(send_burst(&s, 1000), 0);
    assert_int_equal(s.subscribers[0].lost, 1001);
}

static void a_slow_subscriber_is_waited_for_for_a_second(void **state)
{
    (void)state;
    stage s = {.subscribers = {SLOW, QUICK}};
    assert_int_equal(send_burst(&s, 25 * ROOM), 24 * SLOW.period_ms);
    assert_int_equal(s.subscribers[0].lost, 0);

    s = (stage){.subscribers = {SLOW, QUICK}};
    assert_in_range(send_burst(&s, 30 * ROOM), 1000, 1000 + SLOW.period_ms);
    assert_true(s.subscribers[0].lost > 0);
}

/* The burst takes the quick one 0.9 s. The other stalls at any time in it, also when both are full. */
static void a_quick_subscriber_beside_a_stalled_one_loses_nothing_in_a_burst(void **state)
{
    (void)state;
    for (int stall_ms = 0; stall_ms < 850; stall_ms++) {
        stage s = {.subscribers = {QUICK, STALLED}};
        s.subscribers[1].pause_from_ms = stall_ms;
        assert_in_range(send_burst(&s, 181 * ROOM), 900, 900 + 201);
        assert_int_equal(s.subscribers[0].lost, 0);
        assert_true(s.subscribers[1].lost > 0);
    }
}

static void a_short_pause_late_in_a_burst_costs_nothing(void **state)
{
    (void)state;
    stage s = {.subscribers = {QUICK, {.period_ms = 5, .pause_from_ms = 500, .pause_until_ms = 540}}};
    send_burst(&s, 150 * ROOM);
    assert_int_equal(s.subscribers[1].lost, 0);
}

static void each_burst_gets_new_patience(void **state)
{
    (void)state;
    stage s = {.subscribers = {SLOW, QUICK}};
    for (int burst = 0; burst < 10; burst++)
        send_burst(&s, 20 * ROOM);
    assert_int_equal(s.subscribers[0].lost + s.subscribers[1].lost, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_stalled_subscriber_is_waited_for_once_and_for_200_ms),
        cmocka_unit_test(a_slow_subscriber_is_waited_for_for_a_second),
        cmocka_unit_test(a_quick_subscriber_beside_a_stalled_one_loses_nothing_in_a_burst),
        cmocka_unit_test(a_short_pause_late_in_a_burst_costs_nothing),
        cmocka_unit_test(each_burst_gets_new_patience)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
